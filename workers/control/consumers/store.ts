import { and, desc, eq, getTableColumns, gt, isNull, lte, or, sql } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import { invalidFields } from '#shared/base/http/fields.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { describeError } from '#shared/base/runtime/log.ts'
import { retryWrite, writeOnce } from '#shared/base/sql/retry.ts'
import type { ApiKeys } from '#shared/contracts/control.ts'
import { API_KEY_PREFIX, type Quota } from '#shared/identity/outside-callers.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { apiKeys, consumers } from '../schema.ts'
import type { NewConsumer, NewKey, Rotation } from './fields.ts'

const MAX_CONSUMERS = 2000
const MAX_KEYS = 5
const HINT_LENGTH = 4

type KeyRow = typeof apiKeys.$inferSelect
export type KeySummary = Omit<KeyRow, 'digest' | 'consumerId'>
export type ConsumerSummary = typeof consumers.$inferSelect & { keys: KeySummary[] }

/** The only time that the key itself is known. */
export type WithKey = ConsumerSummary & { key: string; keyId: string }

const { digest: _digest, ...KEY_SUMMARY } = getTableColumns(apiKeys)

export class ConsumerStore {
  readonly #db: DrizzleD1Database

  constructor(database: D1Database) {
    this.#db = drizzle(database)
  }

  async list(): Promise<ConsumerSummary[]> {
    const db = this.#db
    const [all, keys] = await db.batch([
      db.select().from(consumers).orderBy(consumers.name),
      db.select(KEY_SUMMARY).from(apiKeys).orderBy(desc(apiKeys.createdAt)),
    ])
    const byConsumer = Map.groupBy(keys, ({ consumerId }) => consumerId)
    return all.map((consumer) => ({ ...consumer, keys: (byConsumer.get(consumer.id) ?? []).map(withoutOwner) }))
  }

  async get(idOrName: string): Promise<ConsumerSummary> {
    const isIt = or(eq(consumers.id, idOrName), eq(consumers.name, idOrName))
    const consumer = found(await this.#db.select().from(consumers).where(isIt).get(), 'consumer')
    const keys = await this.#db
      .select(KEY_SUMMARY)
      .from(apiKeys)
      .where(eq(apiKeys.consumerId, consumer.id))
      .orderBy(desc(apiKeys.createdAt))
    return { ...consumer, keys: keys.map(withoutOwner) }
  }

  async create({ name, quota = null, ...wanted }: NewConsumer, now: number): Promise<WithKey> {
    const db = this.#db
    if ((await db.$count(consumers)) >= MAX_CONSUMERS)
      throw new Problem('quota_exceeded', `There may be ${MAX_CONSUMERS} consumers. Delete one.`)
    const id = crypto.randomUUID()
    return this.#withNewKey(id, wanted, now, (row) =>
      db.batch([db.insert(consumers).values({ id, name, quota, createdAt: now }), db.insert(apiKeys).values(row)]),
    )
  }

  /** Adds a key, and has the others end when the overlap does. */
  async rotate({ id, keys }: ConsumerSummary, { overlapSec, ...wanted }: Rotation, now: number): Promise<WithKey> {
    const db = this.#db
    if (overlapSec > 0 && keys.filter(({ expiresAt }) => expiresAt === null || expiresAt > now).length >= MAX_KEYS)
      throw new Problem('quota_exceeded', `A consumer may have ${MAX_KEYS} keys that work. Revoke one.`)
    const [isOwn, until] = [eq(apiKeys.consumerId, id), now + overlapSec * 1000]
    return this.#withNewKey(id, wanted, now, (row) =>
      db.batch([
        db
          .update(apiKeys)
          .set({ expiresAt: sql`min(coalesce(expires_at, ${until}), ${until})` })
          .where(isOwn),
        db.delete(apiKeys).where(and(isOwn, lte(apiKeys.expiresAt, now))),
        db.insert(apiKeys).values(row),
      ]),
    )
  }

  async setQuota(id: string, quota: Quota | null): Promise<void> {
    await retryWrite(() => this.#db.update(consumers).set({ quota }).where(eq(consumers.id, id)))
  }

  async revoke(keyId: string): Promise<void> {
    await retryWrite(() => this.#db.delete(apiKeys).where(eq(apiKeys.id, keyId)))
  }

  async remove(id: string): Promise<void> {
    await retryWrite(() => this.#db.delete(consumers).where(eq(consumers.id, id)))
  }

  async live(now: number): Promise<ApiKeys['consumers']> {
    const { id, name, quota } = consumers
    const rows = await this.#db
      .select({ id, name, quota, digest: apiKeys.digest, expiresAt: apiKeys.expiresAt })
      .from(apiKeys)
      .innerJoin(consumers, eq(apiKeys.consumerId, id))
      .where(or(isNull(apiKeys.expiresAt), gt(apiKeys.expiresAt, now)))
      .orderBy(apiKeys.id)
    const byId = new Map<string, ApiKeys['consumers'][number]>()
    for (const { digest, expiresAt, ...consumer } of rows)
      byId.set(consumer.id, { ...consumer, keys: [...(byId.get(consumer.id)?.keys ?? []), { digest, expiresAt }] })
    return [...byId.values()]
  }

  async #withNewKey(
    consumerId: string,
    wanted: NewKey,
    now: number,
    write: (row: KeyRow) => Promise<unknown>,
  ): Promise<WithKey> {
    const key = wanted.key ?? API_KEY_PREFIX + randomSecret()
    const id = crypto.randomUUID()
    const row = {
      id,
      consumerId,
      digest: digestOf(key),
      hint: key.slice(-HINT_LENGTH),
      createdAt: now,
      expiresAt: wanted.expiresAt ?? null,
    }
    const landed = (): Promise<unknown> => this.#db.select().from(apiKeys).where(eq(apiKeys.id, id)).get()
    await writeOnce(() => write(row), landed).catch(explainClash)
    return { ...(await this.get(consumerId)), key, keyId: id }
  }
}

function withoutOwner({ consumerId: _owner, ...key }: Omit<KeyRow, 'digest'>): KeySummary {
  return key
}

function explainClash(error: unknown): never {
  const message = describeError(error)
  if (message.includes('consumers.name')) throw new Problem('name_taken', 'There is a consumer of this name already.')
  if (message.includes('api_keys.digest')) throw invalidFields([{ field: 'key', message: 'Is in use already' }])
  throw message.includes('FOREIGN KEY') ? new Problem('not_found', 'There is no such consumer.') : error
}
