import { sleep } from '../../runtime/time.ts'
import { addToTally, emptyTally, needsOutcomes } from '../engine/cell.ts'
import type { Check, Outcome } from '../engine/check.ts'
import type { Holdings, Slot } from './holdings.ts'
import type { Link } from './link.ts'
import type { Report } from './protocol.ts'

const BATCH_MS = 250

/** Lets leases that end close together be returned in one message. */
const GRACE_MS = 50

/** One request sends at most this many reports in a row, so that it is not kept alive by others' traffic. */
const MAX_IN_A_ROW = 10

/** Collects what the owner of a cell has to hear, and sends it at once or in batches. */
export class Reporter {
  readonly #check: Check
  readonly #link: Link
  readonly #holdings: Holdings
  readonly #needsOutcomes: boolean
  #pending: Report = {}
  #isUrgent = false
  #sendingUntil = 0
  #timerAt = 0

  constructor(check: Check, link: Link, holdings: Holdings) {
    this.#check = check
    this.#link = link
    this.#holdings = holdings
    this.#needsOutcomes = needsOutcomes(check)
  }

  /** Everything not yet sent, for a message that is going anyway. */
  take(now: number): Report {
    const report = this.#pending
    this.#pending = {}
    this.#isUrgent = false
    this.#holdings.surrender(report, now)
    return report
  }

  /** Bad outcomes are always urgent, as they may open a breaker. */
  outcome(count: number, outcome: Outcome, isUrgent: boolean): void {
    if (!this.#needsOutcomes) return
    this.#pending.tally ??= emptyTally()
    if (addToTally(this.#pending.tally, this.#check, count, outcome) || isUrgent) this.#sendNow()
    else if (this.#timerAt <= Date.now()) this.sendAfter(Date.now() + BATCH_MS)
  }

  release(slot: Slot): void {
    if (Date.now() < slot.reusableUntil) this.#holdings.keepSlot(slot)
    else this.#add({ released: [slot.id] })
  }

  renew(slot: Slot): void {
    this.#add({ renewed: [slot.id] })
  }

  revoke(at: number, count: number): void {
    if (this.#check.limits.some((limit) => limit.type === 'qps')) this.#add({ revoked: [{ at, count }] })
  }

  probe(state: Report['probe']): void {
    this.#pending.probe = state
    this.#sendNow()
  }

  dropLeases(): void {
    this.#holdings.surrender(this.#pending, Number.POSITIVE_INFINITY)
  }

  /** Timers die with their request, so each is held by the `waitUntil` of the request that needs it. */
  sendAfter(time: number): void {
    if (this.#timerAt > time && this.#timerAt <= time + 2 * GRACE_MS) return
    this.#timerAt = Math.max(this.#timerAt, time + GRACE_MS)
    this.#link.host.waitUntil(sleep(time + GRACE_MS - Date.now()).then(() => this.#sendNow()))
  }

  #add({ released = [], renewed = [], revoked = [] }: Report): void {
    const pending = this.#pending
    pending.released = [...(pending.released ?? []), ...released]
    pending.renewed = [...(pending.renewed ?? []), ...renewed]
    pending.revoked = [...(pending.revoked ?? []), ...revoked]
    this.#sendNow()
  }

  #sendNow(): void {
    this.#isUrgent = true
    if (Date.now() < this.#sendingUntil) return
    this.#sendingUntil = Date.now() + this.#link.host.deadlineMs()
    this.#link.host.waitUntil(this.#send())
  }

  async #send(): Promise<void> {
    // An outcome and the release that follows it then travel together.
    await undefined
    for (let sent = 1; this.#isUrgent; sent++) {
      const now = Date.now()
      const report = this.take(now)
      if (Object.keys(report).length === 0 || this.#link.isDown(now)) break
      const isLast = sent === MAX_IN_A_ROW
      this.#sendingUntil = isLast ? 0 : now + this.#link.host.deadlineMs()
      const reply = await this.#link.send({ check: this.#check, report, calls: [], demand: 0 })
      if (reply?.tripped) this.dropLeases()
      if (isLast) return
    }
    this.#sendingUntil = 0
  }
}
