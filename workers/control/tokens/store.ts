import { and, desc, eq, isNull } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import * as z from 'zod'
import { Problem } from '#shared/http/problem.ts'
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
    await this.#db.insert(machineTokens).values({ ...summary, digest: digestOf(token) })
    return { ...summary, token }
  }

  async list(): Promise<TokenSummary[]> {
    const rows = await this.#db
      .select()
      .from(machineTokens)
      .orderBy(desc(machineTokens.createdAt))
      .limit(2 * MAX_TOKENS)
    return rows.map(({ digest: _digest, chosen: _chosen, ...summary }) => summary)
  }

  /** Revoking twice is no error, so that a call whose answer was lost can be repeated. */
  async revoke(id: string, revokedAt: number): Promise<TokenSummary> {
    await this.#db
      .update(machineTokens)
      .set({ revokedAt })
      .where(and(eq(machineTokens.id, id), isNull(machineTokens.revokedAt)))
    const token = (await this.list()).find((each) => each.id === id)
    if (!token) throw new Problem('not_found', 'There is no such machine token.')
    return token
  }

  async live(): Promise<{ principals: Map<string, Principal>; chosenDigests: string[] }> {
    const rows = await this.#db.select().from(machineTokens).where(isNull(machineTokens.revokedAt))
    const principalOf = ({ id, name, scopes, namespaces }: TokenSummary): Principal => ({
      kind: 'machine',
      id,
      name,
      merchant: null,
      permissions: scopes,
      namespaces: namespaces ?? undefined,
    })
    return {
      principals: new Map(rows.map((row) => [row.digest, principalOf(row)])),
      chosenDigests: rows.filter((row) => row.chosen).map((row) => row.digest),
    }
  }
}
