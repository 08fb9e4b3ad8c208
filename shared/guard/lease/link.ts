import type { Courier } from '../../messaging/courier.ts'
import { logFailure } from '../../runtime/log.ts'
import type { Step } from '../plan/call.ts'
import type { Message, Reply } from './protocol.ts'

/** After a failure, nothing is sent to that object for this long: an overloaded one must not be retried. */
export const REST_AFTER_FAILURE_MS = 2000

export interface LinkHost {
  courierTo(cell: string): Pick<Courier<Message, Reply>, 'ask' | 'heardAt'>
  waitUntil(work: Promise<unknown>): void
}

export type Subject = Pick<Step, 'cell' | 'id' | 'check' | 'lane'>

/** What a lane has to say about its check. */
export type News = Pick<Message, 'report' | 'calls' | 'demand' | 'offered'>

/** The way to one cell. */
export class Link {
  readonly host: LinkHost
  readonly deadlineMs: () => number
  readonly #cell: string
  #restUntil = 0

  constructor(host: LinkHost, cell: string, deadlineMs: () => number) {
    this.host = host
    this.deadlineMs = deadlineMs
    this.#cell = cell
  }

  isDown(now: number): boolean {
    return now < this.#restUntil
  }

  /** Silence is borne for one deadline. Waiting behind others, while answers do come, is borne for two. */
  giveUpAt(since: number): number {
    const { heardAt } = this.host.courierTo(this.#cell)
    return Math.min(Math.max(since, heardAt), since + this.deadlineMs()) + this.deadlineMs()
  }

  /** Undefined if the object fails, is overloaded or misses the deadline. */
  async send({ cell, id, check }: Subject, compose: () => News): Promise<Reply | undefined> {
    const deadlineMs = this.deadlineMs()
    try {
      return await this.host.courierTo(cell).ask(() => ({ cell, id, check, deadlineMs, ...compose() }), deadlineMs)
    } catch (error) {
      if (!this.isDown(Date.now())) logFailure('guard_unreachable', error, { cell })
      this.#restUntil = Date.now() + REST_AFTER_FAILURE_MS
      return undefined
    }
  }
}
