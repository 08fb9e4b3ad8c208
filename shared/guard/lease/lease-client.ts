import { Signal } from '../../base/runtime/signal.ts'
import type { Pass, Refusal } from '../engine/check.ts'
import type { CellConnection, Subject } from './cell-connection.ts'
import { Delays } from './delays.ts'
import type { Demand } from './demand.ts'
import { type HeldLease, Holdings } from './holdings.ts'
import { LeasedPermit, type Permit, type Source } from './permit.ts'
import type { Reply, Report } from './protocol.ts'
import { type Question, Reporter } from './reporter.ts'

const MAX_CALLS_PER_MESSAGE = 10_000

/** So that a refusal cannot outlive a change that the isolate has not heard of by more than this. */
const MAX_CACHED_REFUSAL_MS = 5000

/** A refusal that is not certain, such as for concurrency, is still reused this long in a flood. */
const FLOOD_REFUSAL_MS = 20

export type Answer = Permit | Refusal | 'unreachable'

interface Ticket {
  count: number
  slot?: string
  /** The slot is an isolate's, and this lane a relay's, which must not keep it for another call. */
  isRelayed?: boolean
  answer?: Answer
  abandoned?: boolean
}

/** What a message carried, and when it left. */
interface Asked {
  tickets: Ticket[]
  sentAt: number
  isBusy: boolean
}

/**
 * The holder's side of the lease protocol, for one check. A call is answered from a cached refusal or a lease if
 * it can be. Otherwise it joins the next message: one is under way at a time, and carries all who are waiting.
 */
export class LeaseClient {
  readonly reporter: Reporter
  readonly #subject: Subject
  readonly #link: CellConnection
  readonly #demand: Demand
  readonly #holdings = new Holdings()
  readonly #delays = new Delays()
  readonly #answered = new Signal()
  #waiting: Ticket[] = []
  #askingUntil = 0
  #refused: { refusal: Refusal; count: number; at: number; until: number } | undefined
  #asksAhead = false
  #remaining: number | undefined

  constructor(subject: Subject, link: CellConnection, demand: Demand) {
    this.#demand = demand
    this.#subject = subject
    this.#link = link
    this.reporter = new Reporter(subject, link, this.#holdings, this.#demand, this.#delays)
  }

  /** With `mayAsk` false the call never waits for the object. */
  acquire(count: number, now: number, mayAsk: boolean): Answer | Promise<Answer> {
    this.#demand.add(count, count, now)
    return (
      this.#answer(count, now, mayAsk) ??
      this.#wait({ count, slot: this.#subject.check.holdsSlot ? crypto.randomUUID() : undefined }, now)
    )
  }

  /** In a relay: demand that its isolates have met, or turned away, by themselves. */
  note(offered: number, callSize: number, now: number): void {
    this.#demand.add(offered, callSize, now)
  }

  /** Whether the owner has answered after `since`, or does so by `until`. */
  isAnswering(since: number, until: number): Promise<boolean> {
    return this.#link.isAnswering(since, until, () => this.reporter.ping())
  }

  /** In a relay: the owner's clock, once it has answered. */
  ownerTime(now: number): number | undefined {
    return this.#link.knowsOwnerTime ? this.#link.ownerTime(now) : undefined
  }

  /** In a relay: a call that an isolate could not answer. */
  serve(count: number, slot: string | undefined): Answer | Promise<Answer> {
    const now = Date.now()
    return this.#answer(count, now, true) ?? this.#wait({ count, slot, isRelayed: true }, now)
  }

  /** In a relay: what an isolate has reported. */
  passOn({ unused = [], ...report }: Report, now: number): void {
    const lapsed = unused.filter(({ lease, permits }) => !this.#holdings.putBack(lease, permits, now))
    this.reporter.add({ ...report, unused: lapsed })
  }

  /** In a relay: waits for the next lease, if one is due. */
  async restocked(): Promise<void> {
    const now = Date.now()
    if (this.#link.isDown(now) || !this.#holdings.isRunningLow(now)) return
    if (this.#asksAhead) this.#ask(now)
    if (now < this.#askingUntil) await this.#answered.wait(this.#link.deadlineMs())
  }

  /** In a relay: a part of a lease, for an isolate that expects to use `perSecond` permits. */
  sublet(perSecond: number, callSize: number, now: number): HeldLease | undefined {
    const part = this.#holdings.split(perSecond, callSize, now)
    if (part && this.#asksAhead && this.#holdings.isRunningLow(now)) this.#ask(now)
    return part
  }

  #answer(count: number, now: number, mayAsk: boolean): Answer | undefined {
    const answer = this.#answerLocally(count, now)
    if (!mayAsk || this.#link.isDown(now)) return answer ?? 'unreachable'
    if (answer?.pass && this.#asksAhead && this.#holdings.isRunningLow(now)) this.#ask(now)
    return answer
  }

  #answerLocally(count: number, now: number): Permit | Refusal | undefined {
    const { holdsSlot } = this.#subject.check
    const slot = holdsSlot ? this.#holdings.takeSlot(now) : undefined
    const lease = slot || !holdsSlot ? this.#holdings.take(count, now) : undefined
    if (lease) {
      const remaining = this.#remaining === undefined ? undefined : this.#remaining + this.#holdings.permits
      return this.#permit({ pass: true, waitMs: 0, remaining }, count, { lease, slot })
    }
    if (slot) this.#holdings.keepSlot(slot)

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

  async #wait(ticket: Ticket, since: number): Promise<Answer> {
    this.#waiting.push(ticket)
    this.#delays.begin(ticket, since)
    for (let now = since; !ticket.answer && now < this.#link.giveUpAt(since); now = Date.now()) {
      if (this.#waiting.length > 0) this.#ask(now)
      await this.#answered.wait(this.#link.giveUpAt(since) - now)
    }
    const delayMs = this.#delays.end(ticket, Date.now())
    if (ticket.answer instanceof LeasedPermit) ticket.answer.delayMs = delayMs
    ticket.abandoned = !ticket.answer
    return ticket.answer ?? 'unreachable'
  }

  #ask(now: number): void {
    // A time, not a flag: the request that was asking may have been cut off.
    if (now < this.#askingUntil) return
    this.#askingUntil = now + 2 * this.#link.deadlineMs()
    this.#asksAhead = false
    this.#link.host.waitUntil(this.#exchange(now))
  }

  async #exchange(since: number): Promise<void> {
    const asked: Asked = { tickets: [], sentAt: since, isBusy: false }
    const reply = await this.reporter.exchange((now) => this.#compose(asked, now))

    const now = Date.now()
    if (reply) this.#accept(reply, asked, now)
    else for (const ticket of asked.tickets) ticket.answer = 'unreachable'

    this.#waiting = this.#waiting.filter((ticket) => {
      if (!ticket.abandoned)
        ticket.answer = this.#answerLocally(ticket.count, now) ?? (reply ? undefined : 'unreachable')
      return !ticket.abandoned && !ticket.answer
    })
    this.#askingUntil = 0
    this.#answered.notify()
  }

  #compose(asked: Asked, now: number): Question {
    const demand = this.#demand.perSecond(now)
    asked.tickets = this.#waiting.splice(0, MAX_CALLS_PER_MESSAGE).filter((ticket) => !ticket.abandoned)
    asked.sentAt = now
    asked.isBusy = demand > 0
    // What is left of a lease is too little for these calls, but may be just what the owner lacks for one of them.
    if (asked.tickets.some(({ count }) => count > 1)) this.reporter.surrenderLeases()
    return {
      calls: asked.tickets.map(({ count, slot }) => ({ count, slot })),
      demand: this.#holdings.isRunningLow(now) ? demand : 0,
    }
  }

  #accept({ at, verdicts, lease }: Reply, { tickets, sentAt, isBusy }: Asked, now: number): void {
    if (lease) {
      this.#holdings.add(lease, sentAt, now)
      // Far from the limit, nobody is waiting for what is left of a lease. Somebody may be for an idle slot.
      if (lease.ample && !this.#subject.check.holdsSlot) this.reporter.sendSoon(now)
      else this.reporter.sendAfter(sentAt + lease.ttlMs)
    }
    if (lease || !this.#holdings.isRunningLow(sentAt)) this.#asksAhead = lease?.ample ?? true

    for (const [index, ticket] of tickets.entries()) {
      const verdict = verdicts[index]
      if (!verdict) continue
      if (verdict.pass) {
        this.#remaining = verdict.remaining
        const reusableUntil = ticket.isRelayed ? 0 : this.#holdings.expiresAt
        const permit = this.#permit(verdict, ticket.count, {
          at,
          slot: ticket.slot ? { id: ticket.slot, reusableUntil } : undefined,
        })
        if (ticket.abandoned) permit.release()
        ticket.answer = permit
      } else {
        const forMs = Math.min(Math.max(verdict.certainForMs, isBusy ? FLOOD_REFUSAL_MS : 0), MAX_CACHED_REFUSAL_MS)
        this.#refused = { refusal: verdict, count: ticket.count, at: sentAt, until: sentAt + forMs }
        ticket.answer = verdict
      }
    }
    if (lease && this.#remaining !== undefined) this.#remaining = Math.max(0, this.#remaining - lease.permits)
  }

  #permit(pass: Pass, count: number, source: Source): Permit {
    return new LeasedPermit(this.reporter, pass, count, source)
  }
}
