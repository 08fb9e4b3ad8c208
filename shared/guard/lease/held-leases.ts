import { inWholeCalls } from '../engine/cell.ts'
import { type Lease, type Report, SCARCE_SHARE } from './protocol.ts'

/** The next lease is fetched when this share of the newest one's permits or time is left, or sooner from far away. */
const LOW_WATER = 0.3

export interface HeldLease extends Lease {
  left: number
  expiresAt: number
  renewAt: number
}

export interface Slot {
  id: string
  /** Until then it may pass from one call to the next without the object being told. */
  reusableUntil: number
}

/** The leased permits and idle concurrency slots that an isolate has for one check. */
export class HeldLeases {
  #leases: HeldLease[] = []
  #idle: Slot[] = []

  get permits(): number {
    return this.#leases.reduce((sum, lease) => sum + lease.left, 0)
  }

  add(lease: Lease, sentAt: number, now: number): void {
    const expiresAt = sentAt + lease.ttlMs
    const renewAt = expiresAt - Math.max(lease.ttlMs * LOW_WATER, Math.min(lease.ttlMs / 2, 2 * (now - sentAt)))
    this.#leases.push({ ...lease, left: lease.permits, expiresAt, renewAt })
  }

  /** Cuts from the newest lease what a holder using `perSecond` permits would need while it lasts. */
  split(perSecond: number, callSize: number, now: number): HeldLease | undefined {
    const lease = this.#leases.findLast(({ left, expiresAt }) => left > 0 && now < expiresAt)
    if (!lease) return undefined
    const wanted = (perSecond * (lease.expiresAt - now)) / 1000
    const most = lease.scarce
      ? Math.min(wanted, lease.left) * SCARCE_SHARE
      : Math.min(Math.ceil(wanted / callSize) * callSize, lease.left)
    const permits = inWholeCalls(most, callSize)
    lease.left -= permits
    return permits > 0 ? { ...lease, permits } : undefined
  }

  /** False if that lease has ended. */
  putBack(id: string, permits: number, now: number): boolean {
    const lease = this.#leases.find((each) => each.id === id && now < each.expiresAt)
    if (lease) lease.left += permits
    return !!lease
  }

  /** Takes permits from the oldest lease that still has enough. */
  take(count: number, now: number): HeldLease | undefined {
    const lease = this.#leases.find(({ left, expiresAt }) => left >= count && now < expiresAt)
    if (lease) lease.left -= count
    return lease
  }

  takeSlot(now: number): Slot | undefined {
    const at = this.#idle.findLastIndex((slot) => now < slot.reusableUntil)
    return at === -1 ? undefined : this.#idle.splice(at, 1)[0]
  }

  keepSlot(slot: Slot): void {
    this.#idle.push(slot)
  }

  /** When the newest lease ends, or 0. */
  get expiresAt(): number {
    return this.#leases.at(-1)?.expiresAt ?? 0
  }

  isRunningLow(now: number): boolean {
    const newest = this.#leases.at(-1)
    return !newest || newest.left <= newest.permits * LOW_WATER || now >= newest.renewAt
  }

  /** Moves what has expired by `now` into a report. */
  surrender(report: Report, now: number): void {
    for (const lease of this.#leases) {
      if (now < lease.expiresAt || lease.left === 0) continue
      report.unused ??= []
      report.unused.push({ lease: lease.id, permits: lease.left })
    }
    for (const slot of this.#idle) {
      if (now < slot.reusableUntil) continue
      report.released ??= []
      report.released.push(slot.id)
    }
    this.#leases = this.#leases.filter((lease) => now < lease.expiresAt)
    this.#idle = this.#idle.filter((slot) => now < slot.reusableUntil)
  }
}
