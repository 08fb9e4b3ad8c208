import { logFailure } from '#shared/base/runtime/log.ts'
import type { Snapshot } from '#shared/contracts/control.ts'

/** KV takes one write a second for each key. */
const WRITE_GAP_MS = 1100
const RETRY_MS = 5000
/** An invocation may make 1,000 KV operations. */
const MAX_DELETES = 500

export function kvKeyOf(app: string): string {
  return `snapshot/${app}`
}

/** Copies snapshots to KV from the hub's alarm. Changes that come faster than KV allows share one write. */
export class KvPublisher {
  readonly #storage: DurableObjectStorage
  readonly #target: KVNamespace

  constructor(storage: DurableObjectStorage, target: KVNamespace) {
    this.#storage = storage
    this.#target = target
  }

  isPublished(app: string, { version }: Snapshot): boolean {
    return this.#storage.kv.get(`published/${app}`) === version
  }

  async schedule(app: string): Promise<void> {
    this.#storage.kv.put(`unpublished/${app}`, app)
    if ((await this.#storage.getAlarm()) === null) await this.#storage.setAlarm(Date.now())
  }

  async unpublishAllBut(apps: string[]): Promise<void> {
    const { kv } = this.#storage
    const published = Array.from(kv.list({ prefix: 'published/' }), ([mark]) => mark.slice('published/'.length))
    for (const app of [...new Set(published).difference(new Set(apps))].slice(0, MAX_DELETES)) {
      await this.#target.delete(kvKeyOf(app))
      kv.delete(`published/${app}`)
    }
  }

  async publish(snapshotOf: (app: string) => Promise<Snapshot>): Promise<void> {
    const { kv } = this.#storage
    const nextWriteAt = (kv.get<number>('lastKvWriteAt') ?? 0) + WRITE_GAP_MS
    if (Date.now() < nextWriteAt) return this.#storage.setAlarm(nextWriteAt)

    for (const [mark, app] of [...kv.list<string>({ prefix: 'unpublished/' })]) {
      try {
        const snapshot = await snapshotOf(app)
        // Cleared before the write, so that a change made during it is marked afresh.
        kv.delete(mark)
        await this.#target.put(kvKeyOf(app), JSON.stringify(snapshot))
        kv.put(`published/${app}`, snapshot.version)
      } catch (error) {
        logFailure('snapshot_not_published', error, { app })
        kv.put(mark, app)
        await this.#storage.setAlarm(Date.now() + RETRY_MS)
      }
    }
    kv.put('lastKvWriteAt', Date.now())
  }
}
