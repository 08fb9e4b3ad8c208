import { addToTally, breakersOf, emptyTally, mergeTallies } from '../engine/cell.ts'
import type { Check, Outcome } from '../engine/check.ts'
import { Holders, MAX_SILENCE_MS } from './holders.ts'
import type { Message, Reply, Report } from './protocol.ts'
import { SLICE_MS, Timeline } from './timeline.ts'

/** How the calls of one lane ended, until the owner has heard of it. Times are the owner's. */
export class UnsentOutcomes {
  readonly #check: Check
  readonly #timeline = new Timeline()
  /** In a relay: its isolates. */
  readonly #holders: Holders
  /** Reports under way, and where each begins. One that is sent again can arrive after a later one. */
  readonly #unanswered = new Map<Report, { from: number; sentAt: number }>()

  constructor(check: Check) {
    this.#check = check
    this.#holders = new Holders(breakersOf(check).map(({ key }) => key))
  }

  get isEmpty(): boolean {
    return this.#timeline.isEmpty
  }

  /** Says whether some breaker holds the call against the resource. */
  add(count: number, outcome: Outcome, now: number): boolean {
    return addToTally(this.#timeline.sliceAt(now), this.#check, count, outcome)
  }

  /** In a relay: what an isolate has reported. */
  hear(isolate: string, report: Report, now: number): void {
    this.#timeline.add(this.#holders.hear(isolate, report, now))
  }

  /** In a relay: what an isolate has been given, and so will report on. */
  grant(isolate: string, message: Message, reply: Reply, now: number): void {
    this.#holders.grant(isolate, message, reply, now)
  }

  /** Outcomes still to come may be dated back by up to `delayMs`. */
  moveInto(report: Report, delayMs: number, now: number): void {
    const presumed = this.#holders.dropSilent(now)
    const hasBreakers = this.#check.limits.some(({ type }) => type === 'breaker')
    if (hasBreakers) this.#timeline.add(presumed)
    const { slices } = this.#timeline
    this.#timeline.clear()
    const [first] = slices
    if (first) report.tally = slices.reduce(mergeTallies, emptyTally())
    if (!hasBreakers) return

    report.completeUntil = Math.min(now - delayMs, this.#holders.completeUntil)
    for (const [earlier, { from, sentAt }] of this.#unanswered) {
      if (now - sentAt > MAX_SILENCE_MS) this.#unanswered.delete(earlier)
      else report.completeUntil = Math.min(report.completeUntil, from)
    }
    if (!first) return
    report.timeline = slices
    this.#unanswered.set(report, { from: first.at - SLICE_MS, sentAt: now })
  }

  /** The report has arrived, or never will. */
  forget(report: Report): void {
    this.#unanswered.delete(report)
  }
}
