import type { Check } from '#shared/guard/engine/check.ts'
import { breakersOf } from '#shared/guard/engine/strategies.ts'
import type { Message, Reply, Report } from '#shared/guard/lease/protocol.ts'
import { UnsentOutcomes } from '#shared/guard/lease/unsent-outcomes.ts'
import { LeaseHolders } from '../guard/lease-holders.ts'

/** A relay's unsent outcomes. They are complete only up to the time that its slowest isolate has reported. */
export class RelayedOutcomes extends UnsentOutcomes {
  readonly #isolates: LeaseHolders

  constructor(check: Check) {
    super(check)
    this.#isolates = new LeaseHolders(breakersOf(check).map(({ key }) => key))
  }

  /** Takes what an isolate has reported. */
  hear(isolate: string, report: Report, now: number): void {
    this.timeline.add(this.#isolates.hear(isolate, report, now))
  }

  /** Notes what an isolate has been given, and so will report on. */
  grant(isolate: string, message: Message, reply: Reply, now: number): void {
    this.#isolates.grant(isolate, message, reply, now)
  }

  override moveInto(report: Report, delayMs: number, now: number): void {
    const presumed = this.#isolates.dropSilent(now)
    if (this.hasBreakers) this.timeline.add(presumed)
    super.moveInto(report, delayMs, now)
    if (report.completeUntil !== undefined)
      report.completeUntil = Math.min(report.completeUntil, this.#isolates.completeUntil)
  }
}
