import { and, eq, gt, inArray, lt, type SQL } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { grants, sessions } from '../schema.ts'

const SESSION_LIFETIME_MS = 12 * 3_600_000
const SWEPT_PER_SIGN_IN = 10

export type Session = typeof sessions.$inferSelect

export async function startSession(
  db: DrizzleD1Database,
  userId: string,
  now: number,
): Promise<{ session: Session; token: string }> {
  const token = randomSecret()
  const session = {
    id: crypto.randomUUID(),
    tokenDigest: digestOf(token),
    userId,
    signedInAt: now,
    expiresAt: now + SESSION_LIFETIME_MS,
  }
  await db.insert(sessions).values(session)
  // Each sign-in clears more dead rows than it adds, so the tables stay small without a timer.
  const expired = db
    .select({ id: sessions.id })
    .from(sessions)
    .where(lt(sessions.expiresAt, now))
    .limit(SWEPT_PER_SIGN_IN)
  await endSessions(db, inArray(sessions.id, expired))
  return { session, token }
}

export async function findSession(db: DrizzleD1Database, token: string, now: number): Promise<Session | undefined> {
  return db
    .select()
    .from(sessions)
    .where(and(eq(sessions.tokenDigest, digestOf(token)), gt(sessions.expiresAt, now)))
    .get()
}

export async function endSessions(db: DrizzleD1Database, which: SQL): Promise<void> {
  await db.batch([
    db.delete(grants).where(inArray(grants.sessionId, db.select({ id: sessions.id }).from(sessions).where(which))),
    db.delete(sessions).where(which),
  ])
}
