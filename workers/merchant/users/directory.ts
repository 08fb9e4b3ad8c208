import { WorkerEntrypoint } from 'cloudflare:workers'
import { and, eq, isNull, or } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import type { DirectoryService } from '#shared/contracts/directory.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { merchants, rolePermissions, userRoles, users } from '../schema.ts'
import { normaliseUsername } from './username.ts'

const isActive = and(eq(users.active, true), or(isNull(users.merchantId), eq(merchants.active, true)))

export class Directory extends WorkerEntrypoint<MerchantEnv> implements DirectoryService {
  async findUserId(username: string): Promise<string | null> {
    const [user] = await drizzle(this.env.MERCHANT_DB)
      .select({ id: users.id })
      .from(users)
      .leftJoin(merchants, eq(merchants.id, users.merchantId))
      .where(and(eq(users.username, normaliseUsername(username)), isActive))
    return user?.id ?? null
  }

  async principalOf(userId: string): Promise<Principal | null> {
    const rows = await drizzle(this.env.MERCHANT_DB)
      .select({
        name: users.username,
        merchant: {
          id: merchants.id,
          name: merchants.name,
          currency: merchants.currency,
          timeZone: merchants.timeZone,
        },
        permission: rolePermissions.permission,
      })
      .from(users)
      .leftJoin(merchants, eq(merchants.id, users.merchantId))
      .leftJoin(userRoles, eq(userRoles.userId, users.id))
      .leftJoin(rolePermissions, eq(rolePermissions.roleId, userRoles.roleId))
      .where(and(eq(users.id, userId), isActive))
    const [user] = rows
    if (!user) return null
    const permissions = [...new Set(rows.flatMap((row) => row.permission ?? []))]
    return { kind: 'user', id: userId, name: user.name, merchant: user.merchant, permissions }
  }
}
