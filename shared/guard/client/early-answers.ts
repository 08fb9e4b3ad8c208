import type { Answer, LeaseClient } from '../lease/lease-client.ts'
import { giveBack, isPermit } from '../lease/permit.ts'

/** Permits that one request has asked for before it came to their checks, so that its waits overlap. */
export class EarlyAnswers {
  readonly #asked = new Map<LeaseClient, { count: number; answer: Answer | Promise<Answer> }>()

  ask(client: LeaseClient, count: number, now: number): void {
    if (!this.#asked.has(client)) this.#asked.set(client, { count, answer: client.acquire(count, now, true) })
  }

  take(client: LeaseClient, count: number): Answer | Promise<Answer> | undefined {
    const asked = this.#asked.get(client)
    if (asked?.count !== count) return undefined
    this.#asked.delete(client)
    return asked.answer
  }

  /** For the checks that the request did not come to after all. */
  async giveBackRest(): Promise<void> {
    const rest = [...this.#asked.values()]
    this.#asked.clear()
    for (const answer of await Promise.all(rest.map(({ answer }) => answer))) if (isPermit(answer)) giveBack(answer)
  }
}
