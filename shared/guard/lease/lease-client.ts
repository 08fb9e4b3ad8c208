import { Signal } from '../../base/runtime/signal.ts'
import type { Pass, Refusal } from '../engine/check.ts'
import { isLarge } from '../engine/strategies.ts'
import type { CellCheck, CellConnection } from './cell-connection.ts'
import { Delays } from './delays.ts'
import type { Demand } from './demand.ts'
import { HeldLeases } from './held-leases.ts'
import { LeasedPermit, type Permit, type Source } from './permit.ts'
import { type Lease, type Message, type Reply, STANDING_LEASE_MS } from './protocol.ts'
import { type Question, Reporter } from './reporter.ts'
import { UnsentOutcomes } from './unsent-outcomes.ts'

const MAX_CALLS_PER_MESSAGE = 10_000

/** So that a refusal cannot outlive a change that the isolate has not heard of by more than this. */
const MAX_CACHED_REFUSAL_MS = 5000

/** A refusal that is not certain, such as for concurrency, is still reused this long in a flood. */
const FLOOD_REFUSAL_MS = 20

export type Answer = Permit | Refusal | 'unreachable'

interface WaitingCall {
  count: number
  slot?: string
  /** The slot was named by someone else, who will release it, so it must not be kept for another call. */
  isSlotForeign?: boolean
  answer?: Answer
  abandoned?: boolean
}

/** What a message carried, and when it left. */
interface Asked {
  calls: WaitingCall[]
  sentAt: number
  isBusy: boolean
}

/**
 * The holder's side of the lease protocol, for one check. A call is answered from a cached refusal or a lease if
 * it can be. Otherwise it joins the next message: one is under way at a time, and carries all who are waiting.
 */
export class LeaseClient {
  readonly reporter: Reporter
  readonly #target: CellCheck
  protected readonly connection: CellConnection
  protected readonly demand: Demand
  protected readonly leases = new HeldLeases()
  readonly #delays = new Delays()
  readonly #answered = new Signal()
  #waiting: WaitingCall[] = []
  #askingUntil = 0
  #refused: { refusal: Refusal; count: number; at: number; until: number } | undefined
  #asksAhead = false
  /** A running mean of the time from wanting an answer to having it. */
  #tripMs = 100
  #remaining: number | undefined

  constructor(
    target: CellCheck,
    connection: CellConnection,
    demand: Demand,
    outcomes = new UnsentOutcomes(target.check),
  ) {
    this.demand = demand
    this.#target = target
    this.connection = connection
    this.reporter = new Reporter(target, connection, this.leases, demand, this.#delays, outcomes)
  }

  /** With `mayAsk` false the call never waits for the object. */
  acquire(count: number, now: number, mayAsk: boolean): Answer | Promise<Answer> {
    this.demand.add(count, count, now)
    return (
      this.answerNow(count, now, mayAsk) ??
      this.waitForAnswer({ count, slot: this.#target.check.holdsSlot ? crypto.randomUUID() : undefined }, now)
    )
  }

  /** Whether a call would have to wait, though the check is quiet and nothing is known against it. */
  isIdle(now: number): boolean {
    const isRefusing = this.reporter.isTripped || now < (this.#refused?.until ?? 0)
    return now >= this.leases.expiresAt && this.demand.perSecond(now) === 0 && !isRefusing
  }

  /** Whether the owner has answered after `since`, or does so by `until`. */
  isAnswering(since: number, until: number): Promise<boolean> {
    return this.connection.isAnswering(since, until, () => this.reporter.ping())
  }

  /** Undefined if the call has to wait for the owner. */
  protected answerNow(count: number, now: number, mayAsk: boolean): Answer | undefined {
    const answer = this.#answerLocally(count, now)
    if (!mayAsk || this.connection.isDown(now)) return answer ?? 'unreachable'
    if (answer?.pass) this.askAhead(now)
    return answer
  }

  /** Asks for the next lease before this one runs out, unless permits are scarce. */
  protected askAhead(now: number): void {
    if (this.#asksAhead && this.leases.isRunningLow(now)) this.#ask(now)
  }

  /** How long a lease must outlast its bucket for the next one to come in time, with something to spare. */
  protected get renewalMs(): number {
    return 1.2 * this.#tripMs + 30
  }

  /** What a quiet holder asks for along with `calls` calls. Without any, it is renewing for the call in hand. */
  protected standingLease(calls: number, now: number): Message['standing'] {
    const { callSize } = this.demand
    if (!isLarge(this.#target.check, callSize)) return undefined
    const expected = (this.demand.recentPermits(now) * STANDING_LEASE_MS) / 1000
    return { permits: expected + callSize, presumedCalls: Math.max(1, calls) }
  }

  /** Waits for the reply to the message that is under way, if there is one. */
  protected async waitForReply(now: number): Promise<void> {
    if (now < this.#askingUntil) await this.#answered.wait(this.connection.deadlineMs())
  }

  #answerLocally(count: number, now: number): Permit | Refusal | undefined {
    const { holdsSlot } = this.#target.check
    const slot = holdsSlot ? this.leases.takeSlot(now) : undefined
    const lease = slot || !holdsSlot ? this.leases.take(count, now) : undefined
    if (lease) {
      const remaining = this.#remaining === undefined ? undefined : this.#remaining + this.leases.permits
      return this.#permit({ pass: true, waitMs: 0, remaining }, count, { lease, slot })
    }
    if (slot) this.leases.keepSlot(slot)

    const refused = this.#refused
    if (!refused || now >= refused.until || count < refused.count || refused.at < this.reporter.refundedAt)
      return undefined
    const { retryInMs } = refused.refusal
    return {
      ...refused.refusal,
      retryInMs: retryInMs && Math.max(1, retryInMs - (now - refused.at)),
      certainForMs: refused.until - now,
    }
  }

  protected async waitForAnswer(call: WaitingCall, since: number): Promise<Answer> {
    this.#waiting.push(call)
    this.#delays.begin(call, since)
    for (let now = since; !call.answer && now < this.connection.giveUpAt(since); now = Date.now()) {
      if (this.#waiting.length > 0) this.#ask(now)
      await this.#answered.wait(this.connection.giveUpAt(since) - now)
    }
    const delayMs = this.#delays.end(call, Date.now())
    if (call.answer instanceof LeasedPermit) call.answer.delayMs = delayMs
    call.abandoned = !call.answer
    return call.answer ?? 'unreachable'
  }

  #ask(now: number): void {
    // A time, not a flag: the request that was asking may have been cut off.
    if (now < this.#askingUntil) return
    this.#askingUntil = now + this.connection.longestWaitMs
    this.#asksAhead = false
    this.connection.host.waitUntil(this.#exchange(now))
  }

  async #exchange(since: number): Promise<void> {
    const asked: Asked = { calls: [], sentAt: since, isBusy: false }
    const reply = await this.reporter.exchange((now) => this.#compose(asked, now))

    const now = Date.now()
    if (reply) this.#tripMs = (this.#tripMs + now - since) / 2
    if (reply) this.#accept(reply, asked, now)
    else for (const call of asked.calls) call.answer = 'unreachable'

    this.#waiting = this.#waiting.filter((call) => {
      if (!call.abandoned) call.answer = this.#answerLocally(call.count, now) ?? (reply ? undefined : 'unreachable')
      return !call.abandoned && !call.answer
    })
    this.#askingUntil = 0
    this.#answered.notify()
  }

  #compose(asked: Asked, now: number): Question {
    const demand = this.demand.perSecond(now)
    asked.calls = this.#waiting.splice(0, MAX_CALLS_PER_MESSAGE).filter((call) => !call.abandoned)
    asked.sentAt = now
    asked.isBusy = demand > 0
    // What is left of a lease is too little for these calls, but may be just what the owner lacks for one of them.
    if (asked.calls.some(({ count }) => count > 1)) this.reporter.surrenderLeases()
    // The newest standing lease is kept for the calls that come before the reply does, unless it is spent.
    this.leases.endStanding(this.leases.permits > 0 ? this.leases.standingUntil - 1 : undefined)
    const wantsLease = this.leases.isRunningLow(now)
    return {
      calls: asked.calls.map(({ count, slot }) => ({ count, slot })),
      demand: wantsLease ? demand : 0,
      renewalMs: this.renewalMs,
      standing: wantsLease && !asked.isBusy ? this.standingLease(asked.calls.length, now) : undefined,
    }
  }

  #hold(lease: Lease, sentAt: number, now: number): void {
    if (lease.standing) {
      this.leases.addStanding(lease, sentAt, this.demand.recentPermits(now) / this.demand.callSize)
      this.reporter.sendAfterStanding(sentAt + lease.ttlMs)
      return
    }
    this.leases.endStanding()
    this.leases.add(lease, sentAt, now)
    // Far from the limit, nobody is waiting for what is left of a lease. Somebody may be for an idle slot.
    if (lease.ample && !this.#target.check.holdsSlot) this.reporter.sendSoon(now)
    else this.reporter.sendAfter(sentAt + lease.ttlMs)
  }

  #accept({ at, verdicts, lease }: Reply, { calls, sentAt, isBusy }: Asked, now: number): void {
    if (lease) this.#hold(lease, sentAt, now)
    if (lease || !this.leases.isRunningLow(sentAt)) this.#asksAhead = lease?.ample ?? true

    for (const [index, call] of calls.entries()) {
      const verdict = verdicts[index]
      if (!verdict) continue
      if (verdict.pass) {
        this.#remaining = verdict.remaining
        const reusableUntil = call.isSlotForeign ? 0 : this.leases.expiresAt
        const permit = this.#permit(verdict, call.count, {
          at,
          slot: call.slot ? { id: call.slot, reusableUntil } : undefined,
        })
        if (call.abandoned) permit.release()
        call.answer = permit
      } else {
        const forMs = Math.min(Math.max(verdict.certainForMs, isBusy ? FLOOD_REFUSAL_MS : 0), MAX_CACHED_REFUSAL_MS)
        this.#refused = { refusal: verdict, count: call.count, at: sentAt, until: sentAt + forMs }
        call.answer = verdict
      }
    }
    if (lease && this.#remaining !== undefined) this.#remaining = Math.max(0, this.#remaining - lease.permits)
  }

  #permit(pass: Pass, count: number, source: Source): Permit {
    return new LeasedPermit(this.reporter, pass, count, source)
  }
}
