import type { Check, Outcome } from '../engine/check.ts'
import { breakersOf } from '../engine/strategies.ts'
import { addToTally, emptyTally, mergeTallies } from '../engine/tally.ts'
import type { Report } from './protocol.ts'
import { MAX_SILENCE_MS } from './protocol.ts'
import { SLICE_MS, Timeline } from './timeline.ts'

/** How the calls under one check ended, until the owner has heard of it. Times are the owner's. */
export class UnsentOutcomes {
  protected readonly hasBreakers: boolean
  protected readonly timeline = new Timeline()
  readonly #check: Check
  /** Reports under way, and where each begins. One that is sent again can arrive after a later one. */
  readonly #unanswered = new Map<Report, { from: number; sentAt: number }>()

  constructor(check: Check) {
    this.#check = check
    this.hasBreakers = check.limits.some(({ type }) => type === 'breaker')
  }

  get isEmpty(): boolean {
    return this.timeline.isEmpty
  }

  /** Says whether some breaker holds the call against the resource. */
  add(count: number, outcome: Outcome, now: number): boolean {
    return addToTally(this.timeline.sliceAt(now), this.#check, count, outcome)
  }

  /** Drops the outcomes if they are just so many good calls, and says whether they were. */
  dropIfJust(goodCalls: number): boolean {
    const { breakers } = this.timeline.slices.reduce(mergeTallies, emptyTally())
    const isJust = breakersOf(this.#check).every(({ key }) => breakers[key]?.total === goodCalls && !breakers[key].bad)
    if (isJust) this.timeline.clear()
    return isJust
  }

  /** Outcomes still to come may be dated back by up to `delayMs`. */
  moveInto(report: Report, delayMs: number, now: number): void {
    const { slices } = this.timeline
    this.timeline.clear()
    const [first] = slices
    if (first) report.tally = slices.reduce(mergeTallies, emptyTally())
    if (!this.hasBreakers) return

    report.completeUntil = now - delayMs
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
