import { WorkerEntrypoint } from 'cloudflare:workers'
import { and, eq, gt, inArray, isNull, or, sql } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import { v7 as uuidv7 } from 'uuid'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { type AccountEvent, type DirectoryService, normaliseUsername } from '#shared/contracts/directory.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { readWithdrawals } from '#shared/identity/withdrawal-log.ts'
import type { Withdrawn } from '#shared/identity/withdrawals.ts'
import { resourcesOf, rightsOf } from './rights.ts'
import { usableBy } from './roles.ts'
import { auditLog, merchants, roles, setupLinks, userRoles, users } from './schema.ts'

const isActive = and(eq(users.active, true), or(isNull(users.merchantId), eq(merchants.active, true)))
const shop = {
  id: merchants.id,
  name: merchants.name,
  currency: merchants.currency,
  currencyExponent: merchants.currencyExponent,
  timeZone: merchants.timeZone,
}

export class Directory extends WorkerEntrypoint<MerchantEnv> implements DirectoryService {
  async findUserId(username: string): Promise<string | null> {
    const user = await this.#db
      .select({ id: users.id })
      .from(users)
      .leftJoin(merchants, eq(merchants.id, users.merchantId))
      .where(and(eq(users.username, normaliseUsername(username)), isActive))
      .get()
    return user?.id ?? null
  }

  async principalOf(id: string): Promise<Principal | null> {
    const db = this.#db
    const withRoles = db
      .select({ name: users.username, email: users.email, merchant: shop, role: roles.name })
      .from(users)
      .leftJoin(merchants, eq(merchants.id, users.merchantId))
      .leftJoin(userRoles, eq(userRoles.userId, users.id))
      .leftJoin(roles, eq(roles.id, userRoles.roleId))
      .where(and(eq(users.id, id), isActive))
    const roleIds = db.select({ id: userRoles.roleId }).from(userRoles).where(eq(userRoles.userId, id))
    // Side by side, and not in a batch, where drizzle mixes up columns of the same name.
    const [rows, held] = await Promise.all([withRoles, resourcesOf(db, roleIds)])
    const [user] = rows
    if (!user) return null
    const { name, email, merchant } = user
    return {
      kind: 'user',
      id,
      name,
      email: email ?? undefined,
      merchant,
      roles: rows.flatMap((row) => row.role ?? []),
      ...rightsOf(held, merchant ? 'shop' : 'platform'),
    }
  }

  async principalOfClient({
    id,
    name,
    merchantId,
    roleId,
  }: Parameters<DirectoryService['principalOfClient']>[0]): Promise<Principal | null> {
    const withRole = this.#db
      .select({ merchant: shop, role: roles.name })
      .from(merchants)
      .innerJoin(roles, and(eq(roles.id, roleId), usableBy(merchantId)))
      .where(and(eq(merchants.id, merchantId), eq(merchants.active, true)))
      .get()
    const [row, held] = await Promise.all([withRole, resourcesOf(this.#db, [roleId])])
    return row
      ? {
          kind: 'client',
          id,
          name,
          merchant: row.merchant,
          roles: [row.role],
          ...rightsOf(held, 'shop'),
          menu: [],
        }
      : null
  }

  async userOfLink(token: string, consume: boolean): Promise<{ id: string; name: string } | null> {
    const db = this.#db
    const isGood = and(eq(setupLinks.digest, digestOf(token)), gt(setupLinks.expiresAt, Date.now()))
    const links = await (consume
      ? db.delete(setupLinks).where(isGood).returning()
      : db.select().from(setupLinks).where(isGood))
    const user = await db
      .select({ id: users.id, name: users.username })
      .from(users)
      .leftJoin(merchants, eq(merchants.id, users.merchantId))
      .where(
        and(
          inArray(
            users.id,
            links.map((link) => link.userId),
          ),
          isActive,
        ),
      )
      .get()
    return user ?? null
  }

  withdrawals(since: number | undefined): Promise<Withdrawn> {
    return readWithdrawals(this.#db, since)
  }

  async record({ userId, action, detail, ip }: AccountEvent): Promise<void> {
    const id = uuidv7()
    await retryWrite(() =>
      this.#db
        .insert(auditLog)
        .select(
          sql`select ${id}, ${Date.now()}, merchant_id, username, ${action}, username, ${detail ?? null}, ${ip ?? null} from ${users} where id = ${userId}`,
        )
        .onConflictDoNothing(),
    )
  }

  get #db(): DrizzleD1Database {
    return drizzle(this.env.MERCHANT_DB)
  }
}
