import { and, eq, gt } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { type DirectoryService, LINK_LIFETIME_MS } from '#shared/contracts/directory.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { isActive } from './accounts.ts'
import { merchants, outsideLinks, setupLinks, users } from './schema.ts'

export async function userOfLink(
  db: DrizzleD1Database,
  token: string,
  consume: boolean,
  now: number,
): ReturnType<DirectoryService['userOfLink']> {
  const isGood = and(eq(setupLinks.digest, digestOf(token)), gt(setupLinks.expiresAt, now))
  const [link] = await (consume
    ? db.delete(setupLinks).where(isGood).returning()
    : db.select().from(setupLinks).where(isGood))
  if (!link) return null
  const user = await db
    .select({ id: users.id, name: users.username })
    .from(users)
    .leftJoin(merchants, eq(merchants.id, users.merchantId))
    .where(and(eq(users.id, link.userId), isActive))
    .get()
  if (!user) return null
  // A reset throws out whatever ways in an intruder may have added. And its holder has not shown that the address is theirs.
  const wasAdded = and(eq(outsideLinks.userId, user.id), eq(outsideLinks.isAddedByUser, true))
  const unverifying = db.update(users).set({ emailVerified: false }).where(eq(users.id, user.id))
  if (consume) await retryWrite(() => db.batch([db.delete(outsideLinks).where(wasAdded), unverifying]))
  return { ...user, issuedAt: link.expiresAt - LINK_LIFETIME_MS }
}
