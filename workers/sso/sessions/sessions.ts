import { and, desc, eq, gt, inArray, lt, type SQL } from 'drizzle-orm'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { db } from '../database.ts'
import { clients, grants, sessions } from '../schema.ts'
import { announceLogout } from './back-channel.ts'
import { digestsOf, newRotatingToken } from './rotating-token.ts'

export const SESSION_LIFETIME_MS = 12 * 3_600_000
const REMEMBERED_LIFETIME_MS = 30 * 86_400_000
const SWEPT_PER_SIGN_IN = 10
const MAX_LISTED = 100

export type Session = typeof sessions.$inferSelect

/** With the `id` of a session, this renews it: its applications stay signed in, and its cookie changes. */
export async function startSession(
  { id = crypto.randomUUID(), ...facts }: Pick<Session, 'userId' | 'remembered' | 'device' | 'ip'> & { id?: string },
  now: number,
): Promise<{ session: Session; token: string }> {
  const token = newRotatingToken()
  const expiresAt = now + (facts.remembered ? REMEMBERED_LIFETIME_MS : SESSION_LIFETIME_MS)
  const session = { id, ...facts, ...digestsOf(token), rotatedAt: now, signedInAt: now, expiresAt }
  await retryWrite(() => db.insert(sessions).values(session).onConflictDoUpdate({ target: sessions.id, set: session }))
  // Each sign-in clears more dead rows than it adds, so the tables stay small without a timer.
  await endSessions(
    inArray(
      sessions.id,
      db.select({ id: sessions.id }).from(sessions).where(lt(sessions.expiresAt, now)).limit(SWEPT_PER_SIGN_IN),
    ),
  )
  return { session, token }
}

export function liveSessions(which: SQL, now: number): Promise<Session[]> {
  return db
    .select()
    .from(sessions)
    .where(and(which, gt(sessions.expiresAt, now)))
    .orderBy(desc(sessions.signedInAt))
    .limit(MAX_LISTED)
}

/** Ends every token issued under them too, and tells the applications that asked to be told. */
export async function endSessions(which: SQL | undefined): Promise<void> {
  const [listeners] = await retryWrite(() =>
    db.batch([
      db
        .selectDistinct({
          sid: sessions.id,
          sub: sessions.userId,
          iss: grants.issuer,
          aud: grants.clientId,
          metadata: clients.metadata,
        })
        .from(sessions)
        .innerJoin(grants, eq(grants.sessionId, sessions.id))
        .innerJoin(clients, eq(clients.id, grants.clientId))
        .where(which),
      db.delete(grants).where(inArray(grants.sessionId, db.select({ id: sessions.id }).from(sessions).where(which))),
      db.delete(sessions).where(which),
    ]),
  )
  for (const { metadata, ...claims } of listeners) announceLogout(metadata, claims)
}

export function endSession(id: string): Promise<void> {
  return endSessions(eq(sessions.id, id))
}
