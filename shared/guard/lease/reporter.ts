import { sleep } from '../../base/time/deadline.ts'
import type { Grant, Outcome } from '../engine/check.ts'
import { needsOutcomes, spendsTokens } from '../engine/strategies.ts'
import type { CellCheck, CellConnection, MessageBody } from './cell-connection.ts'
import type { Delays } from './delays.ts'
import type { Demand } from './demand.ts'
import type { HeldLeases, Slot } from './held-leases.ts'
import { BATCH_MS, type Reply, type Report } from './protocol.ts'
import type { UnsentOutcomes } from './unsent-outcomes.ts'

/** Lets leases that end close together be returned in one message. */
const GRACE_MS = 50

/** One request sends at most this many reports in a row, so that it is not kept alive by others' traffic. */
const MAX_IN_A_ROW = 10

const NO_QUESTION = { calls: [], demand: 0 }

export type Question = Pick<MessageBody, 'calls' | 'demand' | 'standing' | 'renewalMs' | 'isPing'>

/** Collects what the owner of a cell has to hear, and sends it at once or in batches. */
export class Reporter {
  /** Whether the owner last said that a breaker is not closed. */
  isTripped = false
  /** When tokens last went back, which ends any refusal from before. */
  refundedAt = -1
  readonly spendsTokens: boolean
  readonly #target: CellCheck
  readonly #connection: CellConnection
  readonly #leases: HeldLeases
  readonly #demand: Demand
  readonly #delays: Delays
  /** Only where some limit depends on how calls end. */
  readonly #outcomes: UnsentOutcomes | undefined
  #pending: Report = {}
  #isUrgent = false
  #sendingUntil = 0
  #timerAt = 0
  #batchDueAt = 0
  #wroteAt = 0
  /** What the owner will presume, while the last message is the one that told it to. */
  #presumedCalls: number | undefined
  #wasAsPresumed = false

  constructor(
    target: CellCheck,
    connection: CellConnection,
    leases: HeldLeases,
    demand: Demand,
    delays: Delays,
    outcomes: UnsentOutcomes,
  ) {
    this.#delays = delays
    this.#target = target
    this.#connection = connection
    this.#leases = leases
    this.#demand = demand
    this.#outcomes = needsOutcomes(target.check) ? outcomes : undefined
    this.spendsTokens = spendsTokens(target.check)
  }

  /** Sends a question with everything not yet reported. Both are made up at the moment that the message leaves. */
  async exchange(compose: (now: number) => Question): Promise<Reply | undefined> {
    let report: Report | undefined
    const reply = await this.#connection.send(this.#target, () => {
      const now = Date.now()
      const question = compose(now)
      report = this.#take(now)
      this.#presumedCalls = question.standing?.presumedCalls
      return { ...question, report, offered: this.#demand.takeUntold(), callSize: this.#demand.callSize }
    })
    if (report) this.#outcomes?.forget(report)
    if (reply) this.isTripped = reply.tripped
    if (reply?.tripped) this.surrenderLeases()
    return reply
  }

  ping(): Promise<unknown> {
    return this.exchange(() => ({ ...NO_QUESTION, isPing: true }))
  }

  /**
   * Bad outcomes are always urgent, as they may open a breaker. A call counts as ending when it would have without
   * `delayMs`, or a breaker would see a near isolate's calls alone while a distant one's wait.
   */
  outcome(count: number, outcome: Outcome, isUrgent: boolean, delayMs: number, now: number): void {
    if (!this.#outcomes) return
    const isBad = this.#outcomes.add(count, outcome, this.#connection.ownerTime(now - delayMs))
    // The next call then asks the owner, which will have judged this one.
    if (isBad) this.#leases.endStanding()
    if (now < this.#leases.standingUntil) return
    if (isBad || isUrgent) this.sendNow()
    else this.sendSoon(now)
  }

  /** Good outcomes wait for the end of a standing lease, and are not sent then if the owner presumes them rightly. */
  sendAfterStanding(endsAt: number): void {
    const outcomes = this.#outcomes
    if (!outcomes) return
    const conclude = (): void => {
      if (this.#leases.standingUntil > endsAt) return
      this.#leases.endStanding()
      if (this.#presumedCalls !== undefined && outcomes.dropIfJust(this.#presumedCalls)) this.#wasAsPresumed = true
      else this.sendNow()
    }
    this.#connection.host.waitUntil(sleep(endsAt - Date.now()).then(conclude))
  }

  release(slot: Slot): void {
    if (Date.now() < slot.reusableUntil) this.#leases.keepSlot(slot)
    else this.add({ released: [slot.id] })
  }

  revoke(at: number, count: number): void {
    if (this.#target.check.limits.some((limit) => limit.type === 'qps')) this.add({ revoked: [{ at, count }] })
  }

  refund(grant: Grant): void {
    this.refundedAt = Date.now()
    this.add({ refunded: [grant] })
  }

  /** Each of these holds up some other call, and goes at once. */
  add({ probe, ...lists }: Omit<Report, 'tally' | 'timeline' | 'completeUntil' | 'wasAsPresumed'>): void {
    const pending = this.#pending
    let isUrgent = !!probe
    if (probe) pending.probe = probe
    for (const name of ['unused', 'revoked', 'refunded', 'released', 'renewed'] as const) {
      if (!lists[name]?.length) continue
      Object.assign(pending, { [name]: [...(pending[name] ?? []), ...lists[name]] })
      isUrgent = true
    }
    if (isUrgent) this.sendNow()
  }

  /** What is left of them goes back with the next message. */
  surrenderLeases(): void {
    this.#leases.surrender(this.#pending, Number.POSITIVE_INFINITY)
  }

  /** Timers die with their request, so each is held by the `waitUntil` of the request that needs it. */
  sendAfter(time: number): void {
    if (this.#timerAt > time && this.#timerAt <= time + 2 * GRACE_MS) return
    this.#timerAt = Math.max(this.#timerAt, time + GRACE_MS)
    this.#connection.host.waitUntil(sleep(time + GRACE_MS - Date.now()).then(() => this.sendNow()))
  }

  /** The time runs from the last message, because that is how long the owner waits for the next. */
  sendSoon(now: number): void {
    if (now < this.#batchDueAt) return
    const dueAt = this.#wroteAt + BATCH_MS
    this.#batchDueAt = dueAt
    // A standing lease may have come meanwhile, and then its end is soon enough.
    const isStillDue = (): boolean => this.#batchDueAt === dueAt && this.#leases.standingUntil === 0
    if (now >= dueAt) this.sendNow()
    else this.#connection.host.waitUntil(sleep(dueAt - now).then(() => isStillDue() && this.sendNow()))
  }

  sendNow(): void {
    this.#isUrgent = true
    if (Date.now() < this.#sendingUntil) return
    this.#sendingUntil = Date.now() + this.#connection.longestWaitMs
    this.#connection.host.waitUntil(this.#send())
  }

  #take(now: number): Report {
    const report = this.#pending
    if (this.#wasAsPresumed) report.wasAsPresumed = true
    this.#wasAsPresumed = false
    this.#pending = {}
    this.#isUrgent = false
    this.#batchDueAt = 0
    this.#wroteAt = now
    this.#leases.surrender(report, now)
    this.#outcomes?.moveInto(report, this.#delays.longest(now), this.#connection.ownerTime(now))
    return report
  }

  async #send(): Promise<void> {
    // An outcome and the release that follows it then travel together.
    await undefined
    for (let sent = 1; this.#isUrgent; sent++) {
      const now = Date.now()
      this.#leases.surrender(this.#pending, now)
      if (this.#connection.isDown(now)) this.#take(now)
      if (Object.keys(this.#pending).length === 0 && (this.#outcomes?.isEmpty ?? true)) break
      const isLast = sent === MAX_IN_A_ROW
      this.#sendingUntil = isLast ? 0 : now + this.#connection.longestWaitMs
      await this.exchange(() => NO_QUESTION)
      if (isLast) return
    }
    this.#sendingUntil = 0
  }
}
