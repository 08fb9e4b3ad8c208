import { Cell, type CellOptions, type Loan } from '#shared/guard/engine/cell.ts'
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
} from '#shared/guard/lease/protocol.ts'
import { Backlog } from './backlog.ts'

/** Permits count as scarce for this long after a refusal. */
const SCARCE_FOR_MS = 2000

/** The owner's side of the lease protocol: a cell, and a record of what isolates hold from it. Pure, like the cell. */
export class LeaseLedger {
  readonly backlog: Backlog
  readonly #cell: Cell
  // These maps are in order of expiry, so that expired entries are always at the front.
  readonly #loans = new Map<string, Loan>()
  readonly #scarceUntil = new Map<string, number>()
  readonly #slots = new Map<string, { check: Check; expiresAt: number }>()

  constructor(options: Omit<CellOptions, 'probeTimeoutMs'> = {}) {
    this.#cell = new Cell({ ...options, probeTimeoutMs: SLOT_TTL_MS })
    this.backlog = new Backlog(this.#cell)
  }

  exchange(message: Message, sender: string, now: number): Reply {
    const { id, check, report, calls, demand } = message
    this.#expire(now)
    this.backlog.hear(sender, message, now)
    this.#apply(check, report, now)
    const verdicts = calls.map(({ count, slot }) => {
      // A call that is asked about twice, through two relays, must not take two slots and give back one.
      if (slot && this.#slots.has(slot)) return PASS
      const verdict = this.#cell.admit(check, count, now)
      if (verdict.pass && slot) this.#slots.set(slot, { check, expiresAt: now + SLOT_TTL_MS })
      return verdict
    })
    const refusal = verdicts.find((verdict) => !verdict.pass)
    if (refusal?.quota) {
      this.#scarceUntil.delete(id)
      this.#scarceUntil.set(id, now + SCARCE_FOR_MS)
    }
    const lease = demand > 0 && !refusal ? this.#lend(message, this.#scarceUntil.has(id), now) : undefined
    const reply = { at: now, now, verdicts, lease, tripped: this.#cell.isTripped(check, now) }
    this.backlog.grant(sender, message, reply, now)
    return reply
  }

  #lend(message: Message, scarce: boolean, now: number): Lease | undefined {
    const { check, demand } = message
    const loan = scarce
      ? this.#cell.lend(check, demand * SCARCE_SHARE, callSizeOf(message), untilNextBucket(now), now)
      : this.#cell.lend(check, demand, callSizeOf(message), MAX_LEASE_MS, now)
    if (!loan) return undefined
    // Random, so that a refund meant for this object's previous life matches nothing.
    const id = crypto.randomUUID()
    this.#loans.set(id, loan)
    return { id, permits: loan.permits, ttlMs: loan.ttlMs, ample: loan.ttlMs > untilNextBucket(now), scarce }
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
      const loan = this.#loans.get(lease)
      if (!loan) continue
      // A relay returns a lease in parts, as its isolates do.
      const returned = Math.min(permits, loan.permits)
      cell.takeBack(check, loan, returned, now)
      loan.permits -= returned
    }
    for (const slot of report.renewed ?? []) {
      // An unknown slot is a call that was admitted before this object restarted.
      if (!this.#slots.delete(slot)) cell.occupy(check, 1, now)
      this.#slots.set(slot, { check, expiresAt: now + SLOT_TTL_MS })
    }
    for (const slot of report.released ?? []) if (this.#slots.delete(slot)) cell.occupy(check, -1, now)
  }

  #expire(now: number): void {
    for (const [id, loan] of this.#loans) {
      if (now < loan.at + REFUND_WINDOW_MS) break
      this.#loans.delete(id)
    }
    for (const [id, until] of this.#scarceUntil) {
      if (now < until) break
      this.#scarceUntil.delete(id)
    }
    for (const [id, { check, expiresAt }] of this.#slots) {
      if (now < expiresAt) break
      this.#slots.delete(id)
      this.#cell.occupy(check, -1, now)
    }
  }
}
