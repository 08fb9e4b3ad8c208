import { ExpiringMap } from '#shared/base/time/expiring-map.ts'
import { Cell, type CellOptions, type LeaseCharge } from '#shared/guard/engine/cell.ts'
import type { Check } from '#shared/guard/engine/check.ts'
import { untilNextBucket } from '#shared/guard/engine/counter.ts'
import { PASS, REFUND_WINDOW_MS } from '#shared/guard/engine/strategy.ts'
import {
  callSizeOf,
  type Lease,
  MAX_LEASE_MS,
  type Message,
  type Reply,
  type Report,
  SCARCE_SHARE,
  SLOT_TTL_MS,
  STANDING_LEASE_MS,
} from '#shared/guard/lease/protocol.ts'
import { Backlog } from './backlog.ts'

/** Permits count as scarce for this long after a refusal. */
const SCARCE_FOR_MS = 2000

type Charge = LeaseCharge & { isStanding?: boolean }

/** The owner's side of the lease protocol: a cell, and a record of what isolates hold from it. Pure, like the cell. */
export class LeaseLedger {
  readonly backlog: Backlog
  readonly #cell: Cell
  readonly #charges = new ExpiringMap<string, Charge>()
  readonly #scarceChecks = new ExpiringMap<string, true>()
  readonly #slots = new ExpiringMap<string, Check>((check, now) => this.#cell.occupy(check, -1, now))

  constructor(options: Omit<CellOptions, 'probeTimeoutMs'> = {}) {
    this.#cell = new Cell({ ...options, probeTimeoutMs: SLOT_TTL_MS })
    this.backlog = new Backlog(this.#cell)
  }

  exchange(message: Message, sender: string, now: number): Reply {
    const { id, check, report, calls } = message
    for (const map of [this.#charges, this.#scarceChecks, this.#slots]) map.expire(now)
    this.#cell.noteOffered(check, message.offered, now)
    this.backlog.hear(sender, message, now)
    this.#apply(check, report, now)
    const verdicts = calls.map(({ count, slot }) => {
      // A call that is asked about twice, through two relays, must not take two slots and give back one.
      if (slot && this.#slots.has(slot)) return PASS
      const verdict = this.#cell.admit(check, count, now)
      if (verdict.pass && slot) this.#slots.set(slot, check, now + SLOT_TTL_MS)
      return verdict
    })
    const refusal = verdicts.find((verdict) => !verdict.pass)
    if (refusal?.quota && !this.#cell.leavesSlack(check, now)) this.#scarceChecks.set(id, true, now + SCARCE_FOR_MS)
    const lease = refusal ? undefined : this.#lease(message, this.#scarceChecks.has(id), now)
    const reply = { at: now, now, verdicts, lease, tripped: this.#cell.isTripped(check, now) }
    this.backlog.grant(sender, message, reply, now)
    return reply
  }

  #lease(message: Message, scarce: boolean, now: number): Lease | undefined {
    const { check, demand, renewalMs } = message
    if (demand === 0) return scarce ? undefined : this.#standingLease(message, now)
    const request = scarce
      ? { perSecond: demand * SCARCE_SHARE, maxTtlMs: untilNextBucket(now) }
      : { perSecond: demand, maxTtlMs: MAX_LEASE_MS, renewalMs }
    const charge = this.#cell.chargeLease(check, { ...request, callSize: callSizeOf(message) }, now)
    if (!charge) return undefined
    const late = charge.late === undefined ? undefined : { afterMs: untilNextBucket(now), permits: charge.late }
    return { ...this.#lend(charge), late, ample: charge.ttlMs > untilNextBucket(now), scarce }
  }

  /** None while a breaker may be about to open, because its holder would not hear of that for 2 s. */
  #standingLease(message: Message, now: number): Lease | undefined {
    const { check, standing } = message
    if (!standing || this.backlog.isNearOpening(check, now)) return undefined
    const wanted = { permits: standing.permits, ttlMs: STANDING_LEASE_MS }
    const charge = this.#cell.setAside(check, wanted, callSizeOf(message), now)
    return charge && { ...this.#lend({ ...charge, isStanding: true }), ample: true, scarce: false, standing: true }
  }

  #lend(charge: Charge): Pick<Lease, 'id' | 'permits' | 'ttlMs'> {
    // Random, so that a refund meant for this object's previous life matches nothing.
    const id = crypto.randomUUID()
    this.#charges.set(id, charge, charge.at + REFUND_WINDOW_MS)
    return { id, permits: charge.permits, ttlMs: charge.ttlMs }
  }

  #apply(check: Check, report: Report, now: number): void {
    const cell = this.#cell
    // Breakers get theirs from the backlog.
    if (report.tally) cell.record(check, { ...report.tally, breakers: {} }, now)
    if (report.probe === 'running') cell.extendProbe(check, now)
    if (report.probe === 'lost') cell.withdrawProbe(check, now)
    for (const { at, count } of report.revoked ?? []) cell.revoke(check, count, at, now)
    for (const grant of report.refunded ?? []) cell.refund(check, grant, now)
    for (const { lease, permits } of report.unused ?? []) {
      const charge = this.#charges.get(lease)
      if (!charge) continue
      const returned = Math.min(permits, charge.permits)
      if (charge.isStanding) cell.settle(check, charge, returned, now)
      else cell.takeBack(check, charge, returned, now)
      // A relay returns a lease in parts, as its isolates do.
      charge.permits = charge.isStanding ? 0 : charge.permits - returned
    }
    for (const slot of report.renewed ?? []) {
      // An unknown slot is a call that was admitted before this object restarted.
      if (!this.#slots.delete(slot)) cell.occupy(check, 1, now)
      this.#slots.set(slot, check, now + SLOT_TTL_MS)
    }
    for (const slot of report.released ?? []) if (this.#slots.delete(slot)) cell.occupy(check, -1, now)
  }
}
