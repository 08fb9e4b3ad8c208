import { logFailure } from '../../base/runtime/log.ts'
import { Signal } from '../../base/runtime/signal.ts'
import type { BatchingClient } from '../../rpc/batching-client.ts'
import { longestWaitMs, timeoutAt } from '../../rpc/timeout.ts'
import type { Step } from '../plan/call.ts'
import type { Message, Reply } from './protocol.ts'

/** After a failure, nothing is sent to that object for this long: an overloaded one must not be retried. */
export const REST_AFTER_FAILURE_MS = 2000

export interface LeaseHost {
  clientFor(cell: string): Pick<BatchingClient<Message, Reply>, 'ask' | 'heardAt'>
  waitUntil(work: Promise<unknown>): void
}

export type CellCheck = Pick<Step, 'cell' | 'id' | 'check' | 'clientKey'>

/** What a lease client has to say about its check. */
export type MessageBody = Omit<Message, 'cell' | 'id' | 'check' | 'deadlineMs'>

/** Sends messages to the owner of one cell, and keeps track of its health and its clock. */
export class CellConnection {
  readonly host: LeaseHost
  readonly deadlineMs: () => number
  readonly #cell: string
  readonly #ended = new Signal()
  #restUntil = 0
  #answeredAt = 0
  #pingingUntil = 0
  /** The owner's clock is ahead of this one by between these two. */
  #ahead: { least: number; most: number } | undefined

  constructor(host: LeaseHost, cell: string, deadlineMs: () => number) {
    this.host = host
    this.deadlineMs = deadlineMs
    this.#cell = cell
  }

  isDown(now: number): boolean {
    return now < this.#restUntil
  }

  get knowsOwnerTime(): boolean {
    return !!this.#ahead
  }

  ownerTime(now: number): number {
    return this.#ahead ? now + Math.round((this.#ahead.least + this.#ahead.most) / 2) : now
  }

  /** Whether the object has answered after `since`, or does so by `until`. `ping` gives it something to answer. */
  async isAnswering(since: number, until: number, ping: () => Promise<unknown>): Promise<boolean> {
    for (let now = Date.now(); this.#answeredAt < since && now < until && !this.isDown(now); now = Date.now()) {
      if (now >= this.#pingingUntil) {
        this.#pingingUntil = now + this.deadlineMs()
        this.host.waitUntil(ping())
      }
      await this.#ended.wait(until - now)
    }
    return this.#answeredAt >= since
  }

  get longestWaitMs(): number {
    return longestWaitMs(this.deadlineMs())
  }

  /** For a call that waits behind others, whose answers show that the object is at work. */
  giveUpAt(since: number): number {
    return timeoutAt(since, this.host.clientFor(this.#cell).heardAt, this.deadlineMs())
  }

  /** Undefined if the object fails, is overloaded or misses the deadline. */
  async send({ cell, id, check }: CellCheck, compose: () => MessageBody): Promise<Reply | undefined> {
    const deadlineMs = this.deadlineMs()
    let sentAt = 0
    try {
      const reply = await this.host.clientFor(cell).ask(() => {
        sentAt = Date.now()
        return { cell, id, check, deadlineMs, ...compose() }
      }, deadlineMs)
      this.#answeredAt = Date.now()
      this.#pingingUntil = 0
      if (reply.now !== undefined) this.#compareClocks(reply.now - this.#answeredAt, reply.now - sentAt)
      return reply
    } catch (error) {
      if (!this.isDown(Date.now())) logFailure('guard_unreachable', error, { cell })
      this.#restUntil = Date.now() + REST_AFTER_FAILURE_MS
      return undefined
    } finally {
      this.#ended.notify()
    }
  }

  /** Each reply narrows the range, unless a clock has moved and the two have nothing in common. */
  #compareClocks(least: number, most: number): void {
    const known = this.#ahead
    const agrees = known && least <= known.most && known.least <= most
    this.#ahead = agrees ? { least: Math.max(least, known.least), most: Math.min(most, known.most) } : { least, most }
  }
}
