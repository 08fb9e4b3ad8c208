import { DurableObject } from 'cloudflare:workers'
import type { Snapshot, SnapshotAnswer } from '#shared/contracts/control.ts'
import { logFailure } from '#shared/runtime/log.ts'
import { withRuleKeys } from './definition.ts'
import { buildSnapshot, kvKeyOf } from './snapshots.ts'
import { type Change, ConfigStore } from './store.ts'

/** KV takes one write a second for each key. */
const KV_WRITE_GAP_MS = 1100
const KV_RETRY_MS = 5000
const MAX_SNAPSHOT_LENGTH = 8 * 1024 * 1024

export type Commit = { version: number } | { refused: 'absent' | 'too_large' | 'changed' }

/**
 * The one writer of the config store. It puts changes in order, tells isolates of the current version
 * without a database read, and copies each snapshot to KV.
 */
export class ConfigHub extends DurableObject<ControlEnv> {
  readonly #store = new ConfigStore(this.env.CONTROL_DB)
  readonly #snapshots = new Map<string, Snapshot>()
  #queue: Promise<unknown> = Promise.resolve()

  async snapshot(app: string, knownVersion?: string): Promise<SnapshotAnswer> {
    const snapshot = this.#snapshots.get(app) ?? (await this.#inTurn(() => this.#load(app)))
    return snapshot.version === knownVersion ? {} : { snapshot }
  }

  commit(change: Change): Promise<Commit> {
    return this.#inTurn(async (): Promise<Commit> => {
      const { subject, next, expectedMd5 } = change
      if (expectedMd5 !== undefined && expectedMd5 !== ((await this.#store.get(subject.key))?.md5 ?? ''))
        return { refused: 'changed' }
      const previous = await this.#store.definitionOf(subject)
      if (!next && !previous) return { refused: 'absent' }
      const definition = next && withRuleKeys(next.definition, previous)
      const growth = JSON.stringify(definition ?? '').length - JSON.stringify(previous ?? '').length
      if (growth > 0 && JSON.stringify(await this.#load(subject.app)).length + growth > MAX_SNAPSHOT_LENGTH) {
        return { refused: 'too_large' }
      }

      // Noted first, so that KV catches up even if this object dies right after the write.
      await this.#markForKv(subject.app)
      try {
        return {
          version: await this.#store.write(
            { ...change, next: next && definition && { ...next, definition } },
            Date.now(),
          ),
        }
      } finally {
        // A write that failed may still have landed.
        this.#snapshots.delete(subject.app)
      }
    })
  }

  override alarm(): Promise<void> {
    return this.#inTurn(async () => {
      const { kv } = this.ctx.storage
      // An alarm that was set while the last one ran does not know of that one's write.
      const nextWriteAt = (kv.get<number>('lastKvWriteAt') ?? 0) + KV_WRITE_GAP_MS
      if (Date.now() < nextWriteAt) return this.ctx.storage.setAlarm(nextWriteAt)
      for (const [key, app] of [...kv.list<string>({ prefix: 'unpublished/' })]) {
        try {
          const snapshot = await this.#load(app)
          await this.env.SNAPSHOTS.put(kvKeyOf(app), JSON.stringify(snapshot))
          kv.put(`published/${app}`, snapshot.version)
          kv.delete(key)
        } catch (error) {
          logFailure('snapshot_not_published', error, { app })
          await this.ctx.storage.setAlarm(Date.now() + KV_RETRY_MS)
        }
      }
      kv.put('lastKvWriteAt', Date.now())
    })
  }

  async #load(app: string): Promise<Snapshot> {
    const known = this.#snapshots.get(app)
    if (known) return known
    const snapshot = await buildSnapshot(this.#store, app)
    this.#snapshots.set(app, snapshot)
    // A deploy can change the shipped routes without any commit.
    if (this.ctx.storage.kv.get(`published/${app}`) !== snapshot.version) await this.#markForKv(app)
    return snapshot
  }

  async #markForKv(app: string): Promise<void> {
    const { storage } = this.ctx
    storage.kv.put(`unpublished/${app}`, app)
    if ((await storage.getAlarm()) === null) await storage.setAlarm(Date.now())
  }

  /** Awaiting D1 lets other calls in, so work that reads and then writes takes turns. */
  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work)
    this.#queue = result.catch(() => {})
    return result
  }
}
