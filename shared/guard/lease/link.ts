import { logFailure } from '../../runtime/log.ts'
import { withDeadline } from '../../runtime/time.ts'
import type { CellOwner, Message, Reply } from './protocol.ts'

/** After a failure, nothing is sent to that object for this long: an overloaded one must not be retried. */
export const REST_AFTER_FAILURE_MS = 2000

export interface LinkHost {
  /** Called for each message, because a stub belongs to one request and a failure can break it for good. */
  ownerOf(cell: string): CellOwner
  waitUntil(work: Promise<unknown>): void
  deadlineMs(): number
}

/** An isolate's way to one cell. */
export class Link {
  readonly host: LinkHost
  readonly #cell: string
  #restUntil = 0

  constructor(host: LinkHost, cell: string) {
    this.host = host
    this.#cell = cell
  }

  isDown(now: number): boolean {
    return now < this.#restUntil
  }

  /** Undefined if the object fails, is overloaded or misses the deadline. */
  async send(message: Message): Promise<Reply | undefined> {
    try {
      return await withDeadline(this.host.deadlineMs(), this.host.ownerOf(this.#cell).exchange(message))
    } catch (error) {
      if (!this.isDown(Date.now())) logFailure('guard_unreachable', error, { cell: this.#cell })
      this.#restUntil = Date.now() + REST_AFTER_FAILURE_MS
      return undefined
    }
  }
}
