import { inWholeCalls } from '../engine/lease-request.ts'
import { type Lease, type Report, SCARCE_SHARE } from './protocol.ts'

/** The next lease is fetched when this share of the newest one's permits or time is left, or sooner from far away. */
const LOW_WATER = 0.3

/** A standing lease is renewed by a call that finds it this old, so that a call a second later still finds one. */
const RENEW_STANDING_MS = 900

/** One that is used for several calls a second is renewed sooner, and so hears of an open breaker within a second. */
const RENEW_STEADY_MS = 500
const STEADY_CALLS_PER_SECOND = 4

/**
 * A lease with a late part overlaps the next, so a holder needs less of it than its length suggests. The relay keeps the
 * rest for those who run out. The figure is the best found with `npm run bench:edge`.
 */
const OVERLAPPING_SHARE = 0.7

export interface HeldLease extends Lease {
  left: number
  expiresAt: number
  renewAt: number
  /** From this time on, no more than `lateLeft` may be used. */
  lateAt: number
  lateLeft: number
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
    const { permits, ttlMs, late } = lease
    this.#leases.push({
      ...lease,
      left: permits,
      expiresAt: sentAt + ttlMs,
      renewAt: sentAt + renewAfterMs(lease, now - sentAt),
      lateAt: sentAt + (late?.afterMs ?? ttlMs),
      lateLeft: late?.permits ?? 0,
    })
  }

  addStanding(lease: Lease, sentAt: number, callsPerSecond: number): void {
    const renewAt = sentAt + (callsPerSecond >= STEADY_CALLS_PER_SECOND ? RENEW_STEADY_MS : RENEW_STANDING_MS)
    const expiresAt = sentAt + lease.ttlMs
    this.#leases.push({ ...lease, left: lease.permits, expiresAt, renewAt, lateAt: expiresAt, lateLeft: 0 })
  }

  /** When the newest standing lease ends, or 0. */
  get standingUntil(): number {
    return this.#leases.findLast(({ standing }) => standing)?.expiresAt ?? 0
  }

  /** Ends the standing leases that would last no longer than `until`. They go back with the next report. */
  endStanding(until = Number.POSITIVE_INFINITY): void {
    for (const lease of this.#leases) if (lease.standing && lease.expiresAt <= until) lease.expiresAt = 0
  }

  /** Cuts from the newest lease what a holder using `demand` permits a second would need while it lasts. */
  split(demand: number, callSize: number, now: number): HeldLease | undefined {
    const lease = this.#leases.findLast((each) => usable(each, now) > 0)
    if (!lease) return undefined
    const perSecond = lease.late ? demand * OVERLAPPING_SHARE : demand
    const wantedFrom = (time: number): number => (perSecond * (lease.expiresAt - Math.max(now, time))) / 1000
    const roundedUp = (wanted: number): number => Math.ceil(wanted / callSize) * callSize
    const most = lease.scarce
      ? Math.min(wantedFrom(now), lease.left) * SCARCE_SHARE
      : Math.min(roundedUp(wantedFrom(now)), usable(lease, now))
    const permits = inWholeCalls(most, callSize)
    const lateLeft = Math.min(permits, lease.lateLeft, roundedUp(wantedFrom(lease.lateAt)))
    lease.left -= permits
    lease.lateLeft -= lateLeft
    return permits > 0 ? { ...lease, permits, lateLeft } : undefined
  }

  /** False if that lease has ended. */
  putBack(id: string, permits: number, now: number): boolean {
    const lease = this.#leases.find((each) => each.id === id && now < each.expiresAt)
    if (lease) lease.left += permits
    return !!lease
  }

  /** Takes permits from the oldest lease that still has enough. */
  take(count: number, now: number): HeldLease | undefined {
    const lease = this.#leases.find((each) => usable(each, now) >= Math.max(1, count))
    if (lease) lease.left -= count
    if (lease && now >= lease.lateAt) lease.lateLeft -= count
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
    if (!newest || now >= Math.min(newest.renewAt, newest.expiresAt)) return true
    if (!newest.late) return newest.left <= newest.permits * LOW_WATER
    return now < newest.lateAt && newest.left <= newest.lateLeft * (1 - LOW_WATER)
  }

  /** Moves what can no longer be used at `now` into a report. */
  surrender(report: Report, now: number): void {
    for (const lease of this.#leases) {
      // A standing lease goes back even if it is spent, since until then the owner counts it in every window.
      const permits = lease.left - usable(lease, now)
      if (permits === 0 && !(lease.standing && now >= lease.expiresAt)) continue
      lease.left -= permits
      report.unused ??= []
      report.unused.push({ lease: lease.id, permits })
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

function usable({ left, expiresAt, lateAt, lateLeft }: HeldLease, now: number): number {
  if (now >= expiresAt) return 0
  return now < lateAt ? left : Math.min(left, lateLeft)
}

function renewAfterMs({ ttlMs, late }: Lease, tripMs: number): number {
  if (!late) return ttlMs - Math.max(ttlMs * LOW_WATER, Math.min(ttlMs / 2, 2 * tripMs))
  // The message must not arrive before the next bucket has begun, even if it travels faster than the last one did.
  return late.renewAfterMs ?? late.afterMs + Math.min(50, tripMs / 3)
}
