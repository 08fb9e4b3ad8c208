import { Cell, type CellOptions, type Loan } from '../engine/cell.ts'
import type { Check } from '../engine/check.ts'
import { untilNextBucket } from '../engine/counter.ts'
import { type Lease, MAX_LEASE_MS, type Message, type Reply, type Report, SLOT_TTL_MS } from './protocol.ts'

/** How long after a lease was granted its unused permits are still taken back. */
const REFUND_WINDOW_MS = 5000

/** The owner's side of the lease protocol: a cell, and a record of what isolates hold from it. Pure, like the cell. */
export class Ledger {
  readonly #cell: Cell
  // Both maps are in order of expiry, so that expired entries are always at the front.
  readonly #loans = new Map<string, Loan>()
  readonly #slots = new Map<string, { check: Check; expiresAt: number }>()

  constructor(options: Omit<CellOptions, 'probeTimeoutMs'> = {}) {
    this.#cell = new Cell({ ...options, probeTimeoutMs: SLOT_TTL_MS })
  }

  exchange({ check, report, calls, demand }: Message, now: number): Reply {
    this.#expire(now)
    this.#apply(check, report, now)
    const verdicts = calls.map(({ count, slot }) => {
      const verdict = this.#cell.admit(check, count, now)
      if (verdict.pass && slot) this.#slots.set(slot, { check, expiresAt: now + SLOT_TTL_MS })
      return verdict
    })
    const lease = demand > 0 && verdicts.every((verdict) => verdict.pass) ? this.#lend(check, demand, now) : undefined
    return { at: now, verdicts, lease, tripped: this.#cell.isTripped(check, now) }
  }

  #lend(check: Check, demand: number, now: number): Lease | undefined {
    const loan = this.#cell.lend(check, demand, MAX_LEASE_MS, now)
    if (!loan) return undefined
    // Random, so that a refund meant for this object's previous life matches nothing.
    const id = crypto.randomUUID()
    this.#loans.set(id, loan)
    return { id, permits: loan.permits, ttlMs: loan.ttlMs, ample: loan.ttlMs > untilNextBucket(now) }
  }

  #apply(check: Check, report: Report, now: number): void {
    const cell = this.#cell
    if (report.tally) cell.record(check, report.tally, now)
    if (report.probe === 'running') cell.extendProbe(check, now)
    if (report.probe === 'lost') cell.withdrawProbe(check, now)
    for (const { at, count } of report.revoked ?? []) cell.revoke(check, count, at, now)
    for (const { lease, permits } of report.unused ?? []) {
      const loan = this.#loans.get(lease)
      if (loan) cell.takeBack(check, loan, Math.min(permits, loan.permits), now)
      this.#loans.delete(lease)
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
    for (const [id, { check, expiresAt }] of this.#slots) {
      if (now < expiresAt) break
      this.#slots.delete(id)
      this.#cell.occupy(check, -1, now)
    }
  }
}
