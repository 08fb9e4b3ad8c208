import { sleep } from '../../runtime/time.ts'
import { addToTally, emptyTally, mergeTallies, needsOutcomes } from '../engine/cell.ts'
import type { Outcome } from '../engine/check.ts'
import type { Demand } from './demand.ts'
import type { Holdings, Slot } from './holdings.ts'
import type { Link, News, Subject } from './link.ts'
import { MAX_LEASE_MS, type Report } from './protocol.ts'

/** What is not urgent waits this long for a message that is going anyway. A busy lane sends one with each lease. */
const BATCH_MS = MAX_LEASE_MS + 50

/** Lets leases that end close together be returned in one message. */
const GRACE_MS = 50

/** One request sends at most this many reports in a row, so that it is not kept alive by others' traffic. */
const MAX_IN_A_ROW = 10

/** Collects what the owner of a cell has to hear, and sends it at once or in batches. */
export class Reporter {
  /** Whether the owner last said that a breaker is not closed. */
  isTripped = false
  readonly #subject: Subject
  readonly #link: Link
  readonly #holdings: Holdings
  readonly #demand: Demand
  readonly #needsOutcomes: boolean
  #pending: Report = {}
  #isUrgent = false
  #sendingUntil = 0
  #timerAt = 0
  #batchDueAt = 0

  constructor(subject: Subject, link: Link, holdings: Holdings, demand: Demand) {
    this.#subject = subject
    this.#link = link
    this.#holdings = holdings
    this.#demand = demand
    this.#needsOutcomes = needsOutcomes(subject.check)
  }

  /** Everything not yet sent, for a message that is going anyway. */
  take(now: number): Pick<News, 'report' | 'offered'> {
    const report = this.#pending
    this.#pending = {}
    this.#isUrgent = false
    this.#batchDueAt = 0
    this.#holdings.surrender(report, now)
    return { report, offered: this.#demand.takeUntold() }
  }

  /** Bad outcomes are always urgent, as they may open a breaker. */
  outcome(count: number, outcome: Outcome, isUrgent: boolean, now: number): void {
    if (!this.#needsOutcomes) return
    this.#pending.tally ??= emptyTally()
    if (addToTally(this.#pending.tally, this.#subject.check, count, outcome) || isUrgent) this.#sendNow()
    else this.sendSoon(now)
  }

  release(slot: Slot): void {
    if (Date.now() < slot.reusableUntil) this.#holdings.keepSlot(slot)
    else this.add({ released: [slot.id] })
  }

  revoke(at: number, count: number): void {
    if (this.#subject.check.limits.some((limit) => limit.type === 'qps')) this.add({ revoked: [{ at, count }] })
  }

  /** Good outcomes can wait for a batch, unless `isQuiet`. All else holds up some other call, and goes at once. */
  add({ tally, probe, ...lists }: Report, isQuiet = false): void {
    const pending = this.#pending
    let isUrgent = !!probe
    if (probe) pending.probe = probe
    if (tally) {
      pending.tally = mergeTallies(pending.tally ?? emptyTally(), tally)
      isUrgent ||= isQuiet || this.isTripped || Object.values(tally.breakers).some(({ bad }) => bad > 0)
    }
    for (const name of ['unused', 'revoked', 'released', 'renewed'] as const) {
      if (!lists[name]?.length) continue
      Object.assign(pending, { [name]: [...(pending[name] ?? []), ...lists[name]] })
      isUrgent = true
    }
    if (isUrgent) this.#sendNow()
    else if (tally) this.sendSoon(Date.now())
  }

  hear(isTripped: boolean): void {
    this.isTripped = isTripped
    if (isTripped) this.#holdings.surrender(this.#pending, Number.POSITIVE_INFINITY)
  }

  /** Timers die with their request, so each is held by the `waitUntil` of the request that needs it. */
  sendAfter(time: number): void {
    if (this.#timerAt > time && this.#timerAt <= time + 2 * GRACE_MS) return
    this.#timerAt = Math.max(this.#timerAt, time + GRACE_MS)
    this.#link.host.waitUntil(sleep(time + GRACE_MS - Date.now()).then(() => this.#sendNow()))
  }

  sendSoon(now: number): void {
    if (now < this.#batchDueAt) return
    const dueAt = now + BATCH_MS
    this.#batchDueAt = dueAt
    this.#link.host.waitUntil(sleep(BATCH_MS).then(() => this.#batchDueAt === dueAt && this.#sendNow()))
  }

  #sendNow(): void {
    this.#isUrgent = true
    if (Date.now() < this.#sendingUntil) return
    this.#sendingUntil = Date.now() + 2 * this.#link.deadlineMs()
    this.#link.host.waitUntil(this.#send())
  }

  async #send(): Promise<void> {
    // An outcome and the release that follows it then travel together.
    await undefined
    for (let sent = 1; this.#isUrgent; sent++) {
      const now = Date.now()
      this.#holdings.surrender(this.#pending, now)
      if (this.#link.isDown(now)) this.take(now)
      if (Object.keys(this.#pending).length === 0) break
      const isLast = sent === MAX_IN_A_ROW
      this.#sendingUntil = isLast ? 0 : now + 2 * this.#link.deadlineMs()
      const reply = await this.#link.send(this.#subject, () => ({ ...this.take(Date.now()), calls: [], demand: 0 }))
      if (reply) this.hear(reply.tripped)
      if (isLast) return
    }
    this.#sendingUntil = 0
  }
}
