import { needsOutcomes } from '#shared/guard/engine/strategies.ts'
import type { CellCheck, CellConnection } from '#shared/guard/lease/cell-connection.ts'
import type { Demand } from '#shared/guard/lease/demand.ts'
import type { HeldLease } from '#shared/guard/lease/held-leases.ts'
import { type Answer, LeaseClient } from '#shared/guard/lease/lease-client.ts'
import { callSizeOf, type Message, type Reply, type Report } from '#shared/guard/lease/protocol.ts'
import { RelayedOutcomes } from './relayed-outcomes.ts'

/** About the gap that a full relay keeps between an isolate's messages. */
const HANDING_ON_MS = 70

/** A lease client that makes no calls of its own, and holds its leases for a relay's isolates. */
export class RelayLeaseClient extends LeaseClient {
  /** Only where some limit depends on how calls end. */
  readonly #outcomes: RelayedOutcomes | undefined

  constructor(target: CellCheck, connection: CellConnection, demand: Demand) {
    const outcomes = new RelayedOutcomes(target.check)
    super(target, connection, demand, outcomes)
    this.#outcomes = needsOutcomes(target.check) ? outcomes : undefined
  }

  /** The owner's clock, once it has answered. */
  ownerTime(now: number): number | undefined {
    return this.connection.knowsOwnerTime ? this.connection.ownerTime(now) : undefined
  }

  /** Takes an isolate's demand and outcomes. Good outcomes can wait for a batch, unless the check is quiet. */
  hear(isolate: string, message: Message, now: number): void {
    const { report, offered } = message
    this.demand.add(offered, callSizeOf(message), now)
    this.#outcomes?.hear(isolate, report, this.connection.ownerTime(now))
    if (!report.tally) return
    const hasBad = Object.values(report.tally.breakers).some(({ bad }) => bad > 0)
    if (hasBad || this.reporter.isTripped || this.demand.perSecond(now) === 0) this.reporter.sendNow()
    else this.reporter.sendSoon(now)
  }

  /** Takes the rest of an isolate's report. Unused permits of a lease that still runs are kept for the others. */
  passOn({ unused = [], ...report }: Report, now: number): void {
    const lapsed = unused.filter(({ lease, permits }) => !this.leases.putBack(lease, permits, now))
    this.reporter.add({ ...report, unused: lapsed })
  }

  /** Answers a call that an isolate could not. */
  serve(count: number, slot: string | undefined): Answer | Promise<Answer> {
    const now = Date.now()
    return this.answerNow(count, now, true) ?? this.waitForAnswer({ count, slot, isSlotForeign: true }, now)
  }

  /** Waits for the next lease, if one is due. */
  async waitForLease(): Promise<void> {
    const now = Date.now()
    if (this.connection.isDown(now) || !this.leases.isRunningLow(now)) return
    this.askAhead(now)
    await this.waitForReply(now)
  }

  /** A part of a lease, for an isolate that expects to use `perSecond` permits. */
  splitLease(perSecond: number, callSize: number, now: number): HeldLease | undefined {
    const part = this.leases.split(perSecond, callSize, now)
    if (part) this.askAhead(now)
    return part
  }

  /** Its isolates need some time too, to fetch their parts. */
  protected override get renewalMs(): number {
    return super.renewalMs + HANDING_ON_MS
  }

  /** A relay serves heavy traffic, and could not tell the owner what to presume of its isolates' calls. */
  protected override standingLease(): undefined {}

  /** Notes the permits of a reply, whose outcomes are still to come. */
  expectOutcomes(isolate: string, message: Message, reply: Reply, now: number): void {
    this.#outcomes?.grant(isolate, message, reply, this.connection.ownerTime(now))
  }
}
