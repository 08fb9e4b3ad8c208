import { desc, eq, getTableColumns, isNotNull, isNull, sql } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import * as z from 'zod'
import { found, Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { Scope } from '#shared/identity/scopes.ts'
import { digestOf, MACHINE_TOKEN_PREFIX, randomSecret } from '#shared/identity/secrets.ts'
import { Namespace } from '../names.ts'
import { machineTokens } from '../schema.ts'

const MAX_TOKENS = 1000

export const NewToken = z
  .strictObject({
    name: z.string().trim().min(1).max(64),
    scopes: z.array(Scope).min(1).max(6),
    namespaces: z.array(Namespace).min(1).max(50).optional(),
  })
  .refine(({ scopes, namespaces }) => !namespaces || !scopes.some((scope) => scope.startsWith('admin')), {
    path: ['namespaces'],
    message: 'The admin scopes cover the whole platform, and cannot be limited to namespaces',
  })

export type TokenSummary = Omit<typeof machineTokens.$inferSelect, 'digest' | 'chosen'>

export interface LiveToken {
  digest: string
  chosen: boolean
  principal: Principal
}

const { digest: _digest, chosen: _chosen, ...SUMMARY } = getTableColumns(machineTokens)

export class TokenStore {
  readonly #db: DrizzleD1Database

  constructor(database: D1Database) {
    this.#db = drizzle(database)
  }

  /** The only time that the token itself is known. */
  async create(wanted: z.infer<typeof NewToken>, createdAt: number): Promise<TokenSummary & { token: string }> {
    if ((await this.#db.$count(machineTokens, isNull(machineTokens.revokedAt))) >= MAX_TOKENS) {
      throw new Problem('quota_exceeded', `There may be ${MAX_TOKENS} machine tokens. Revoke one.`)
    }
    const token = MACHINE_TOKEN_PREFIX + randomSecret()
    const summary = {
      id: crypto.randomUUID(),
      ...wanted,
      namespaces: wanted.namespaces ?? null,
      createdAt,
      revokedAt: null,
    }
    await retryWrite(() =>
      this.#db
        .insert(machineTokens)
        .values({ ...summary, digest: digestOf(token) })
        .onConflictDoNothing(),
    )
    return { ...summary, token }
  }

  /** All that work, and then the latest of those that are revoked. */
  async list(): Promise<TokenSummary[]> {
    return this.#db
      .select(SUMMARY)
      .from(machineTokens)
      .orderBy(isNotNull(machineTokens.revokedAt), desc(machineTokens.createdAt))
      .limit(2 * MAX_TOKENS)
  }

  async get(id: string): Promise<TokenSummary> {
    return found(
      await this.#db.select(SUMMARY).from(machineTokens).where(eq(machineTokens.id, id)).get(),
      'machine token',
    )
  }

  /** Revoking twice is no error, so that a call whose answer was lost can be repeated. */
  async revoke(id: string, now: number): Promise<TokenSummary> {
    const [token] = await retryWrite(() =>
      this.#db
        .update(machineTokens)
        .set({ revokedAt: sql`coalesce(revoked_at, ${now})` })
        .where(eq(machineTokens.id, id))
        .returning(SUMMARY),
    )
    return found(token, 'machine token')
  }

  async live(): Promise<LiveToken[]> {
    const rows = await this.#db.select().from(machineTokens).where(isNull(machineTokens.revokedAt))
    return rows.map(({ id, name, scopes, namespaces, digest, chosen }) => ({
      digest,
      chosen,
      principal: {
        kind: 'machine',
        id,
        name,
        merchant: null,
        permissions: scopes,
        namespaces: namespaces ?? undefined,
      },
    }))
  }
}
