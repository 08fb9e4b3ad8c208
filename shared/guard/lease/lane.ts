import { Signal } from '../../runtime/signal.ts'
import type { Check, Pass, Refusal } from '../engine/check.ts'
import { Demand } from './demand.ts'
import { Holdings } from './holdings.ts'
import type { Link } from './link.ts'
import { LeasedPermit, type Permit, type Source } from './permit.ts'
import type { Reply } from './protocol.ts'
import { Reporter } from './reporter.ts'

const MAX_CALLS_PER_MESSAGE = 1000

/** So that a refusal cannot outlive a change that the isolate has not heard of by more than this. */
const MAX_CACHED_REFUSAL_MS = 5000

/** A refusal that is not certain, such as for concurrency, is still reused this long in a flood. */
const FLOOD_REFUSAL_MS = 20

export type Answer = Permit | Refusal | 'unreachable'

interface Ticket {
  count: number
  slot?: string
  answer?: Answer
  abandoned?: boolean
}

/**
 * An isolate's side of the lease protocol, for one check. A call is answered from a cached refusal or a lease if
 * it can be. Otherwise it joins the next message: one is under way at a time, and carries all who are waiting.
 */
export class Lane {
  readonly #check: Check
  readonly #link: Link
  readonly #demand = new Demand()
  readonly #holdings = new Holdings()
  readonly #reporter: Reporter
  readonly #answered = new Signal()
  #waiting: Ticket[] = []
  #askingUntil = 0
  #refused: { refusal: Refusal; count: number; at: number; until: number } | undefined
  #asksAhead = false
  #remaining: number | undefined

  constructor(check: Check, link: Link) {
    this.#check = check
    this.#link = link
    this.#reporter = new Reporter(check, link, this.#holdings)
  }

  /** With `mayAsk` false the call never waits for the object. */
  acquire(count: number, mayAsk: boolean): Answer | Promise<Answer> {
    const now = Date.now()
    this.#demand.add(count, now)
    const answer = this.#answerLocally(count, now)
    if (!mayAsk || this.#link.isDown(now)) return answer ?? 'unreachable'
    if (answer?.pass && this.#asksAhead && this.#holdings.isRunningLow(now)) this.#ask(now)
    return answer ?? this.#wait(count, now)
  }

  #answerLocally(count: number, now: number): Permit | Refusal | undefined {
    const slot = this.#check.holdsSlot ? this.#holdings.takeSlot(now) : undefined
    const lease = slot || !this.#check.holdsSlot ? this.#holdings.take(count, now) : undefined
    if (lease) {
      const remaining = this.#remaining === undefined ? undefined : this.#remaining + this.#holdings.permits
      return this.#permit({ pass: true, waitMs: 0, remaining }, count, { lease, slot })
    }
    if (slot) this.#holdings.keepSlot(slot)

    const refused = this.#refused
    if (!refused || now >= refused.until || count < refused.count) return undefined
    const { retryInMs } = refused.refusal
    return { ...refused.refusal, retryInMs: retryInMs && Math.max(1, retryInMs - (now - refused.at)) }
  }

  async #wait(count: number, since: number): Promise<Answer> {
    const ticket: Ticket = { count, slot: this.#check.holdsSlot ? crypto.randomUUID() : undefined }
    const giveUpAt = since + this.#link.host.deadlineMs()
    this.#waiting.push(ticket)
    for (let now = since; !ticket.answer && now < giveUpAt; now = Date.now()) {
      if (this.#waiting.length > 0) this.#ask(now)
      await this.#answered.wait(giveUpAt - now)
    }
    ticket.abandoned = !ticket.answer
    return ticket.answer ?? 'unreachable'
  }

  #ask(now: number): void {
    // A time, not a flag: the request that was asking may have been cut off.
    if (now < this.#askingUntil) return
    this.#askingUntil = now + this.#link.host.deadlineMs()
    this.#asksAhead = false
    this.#link.host.waitUntil(this.#exchange(now))
  }

  async #exchange(sentAt: number): Promise<void> {
    const tickets = this.#waiting.splice(0, MAX_CALLS_PER_MESSAGE).filter((ticket) => !ticket.abandoned)
    const demand = this.#demand.perSecond(sentAt)
    const reply = await this.#link.send({
      check: this.#check,
      report: this.#reporter.take(sentAt),
      calls: tickets.map(({ count, slot }) => ({ count, slot })),
      demand: this.#holdings.isRunningLow(sentAt) ? demand : 0,
    })

    const now = Date.now()
    if (reply) this.#accept(reply, tickets, sentAt, demand > 0)
    else for (const ticket of tickets) ticket.answer = 'unreachable'

    this.#waiting = this.#waiting.filter((ticket) => {
      if (!ticket.abandoned)
        ticket.answer = this.#answerLocally(ticket.count, now) ?? (reply ? undefined : 'unreachable')
      return !ticket.abandoned && !ticket.answer
    })
    this.#askingUntil = 0
    this.#answered.notify()
  }

  #accept({ at, verdicts, lease, tripped }: Reply, tickets: Ticket[], sentAt: number, isBusy: boolean): void {
    if (tripped) this.#reporter.dropLeases()
    if (lease) {
      this.#holdings.add(lease, sentAt)
      this.#reporter.sendAfter(sentAt + lease.ttlMs)
    }
    if (lease || !this.#holdings.isRunningLow(sentAt)) this.#asksAhead = lease?.ample ?? true

    for (const [index, ticket] of tickets.entries()) {
      const verdict = verdicts[index]
      if (!verdict) continue
      if (verdict.pass) {
        this.#remaining = verdict.remaining
        const slot = ticket.slot ? { id: ticket.slot, reusableUntil: this.#holdings.expiresAt } : undefined
        const permit = this.#permit(verdict, ticket.count, { at, slot })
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
    return new LeasedPermit(this.#reporter, pass, count, source)
  }
}
