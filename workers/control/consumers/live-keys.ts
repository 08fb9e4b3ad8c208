import { Refreshed } from '#shared/base/runtime/refreshed.ts'
import type { ApiKeys } from '#shared/contracts/control.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import type { ConsumerStore } from './store.ts'

/** They are read again this often while a gateway asks, in case whoever changed one could not say so. */
const VERIFY_EVERY_MS = 5000

/** The API keys that work, in the hub's memory. They outlast an outage of the database. */
export class LiveKeys {
  readonly #keys: Refreshed<ApiKeys>

  constructor(store: ConsumerStore) {
    const load = async (): Promise<ApiKeys> => {
      const consumers = await store.live(Date.now())
      return { stamp: digestOf(JSON.stringify(consumers)), consumers }
    }
    this.#keys = new Refreshed(load, {
      refreshAfterMs: VERIFY_EVERY_MS,
      maxAgeMs: Number.POSITIVE_INFINITY,
      deadlineMs: 10_000,
      staleIfError: true,
      waitUntil() {},
    })
  }

  async since(knownStamp: string | undefined): Promise<ApiKeys | null> {
    const keys = await this.#keys.get()
    return keys.stamp === knownStamp ? null : keys
  }

  /** Rejects unless memory has the change, so that an operator is never told that a key which still works is revoked. */
  async changed(): Promise<void> {
    const since = Date.now()
    this.#keys.expire()
    await this.#keys.getNewerThan(0)
    if (this.#keys.currentAt < since) throw new Error('The API keys could not be read again')
  }
}
