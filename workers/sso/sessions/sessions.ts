import { and, desc, eq, gt, inArray, isNull, lt, or, type SQL, sql } from 'drizzle-orm'
import type { BatchItem } from 'drizzle-orm/batch'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { db } from '../database.ts'
import { deliverSoon } from '../outbox/outbox.ts'
import { clients, grants, outbox, sessions } from '../schema.ts'
import { digestsOf, newRotatingToken } from './rotating-token.ts'

export const SESSION_LIFETIME_MS = 12 * 3_600_000
const REMEMBERED_LIFETIME_MS = 30 * 86_400_000
const SWEPT_PER_SIGN_IN = 10
const MAX_LISTED = 100

export type Session = typeof sessions.$inferSelect

/** With the `id` of a session, this renews it: its applications stay signed in, and its cookie changes. */
export async function startSession(
  {
    id = crypto.randomUUID(),
    ...facts
  }: Pick<Session, 'userId' | 'remembered' | 'device' | 'ip' | 'epoch' | 'methods' | 'providerId' | 'signedInAt'> & {
    id?: string
  },
  now: number,
): Promise<{ session: Session; token: string }> {
  const token = newRotatingToken()
  const expiresAt = facts.signedInAt + (facts.remembered ? REMEMBERED_LIFETIME_MS : SESSION_LIFETIME_MS)
  const session = { id, ...facts, ...digestsOf(token), rotatedAt: now, expiresAt, copyOf: null }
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

/** Those that browsers hold. */
export function liveSessions(which: SQL | undefined, now: number): Promise<Session[]> {
  return db
    .select()
    .from(sessions)
    .where(and(which, isNull(sessions.copyOf), gt(sessions.expiresAt, now)))
    .orderBy(desc(sessions.signedInAt))
    .limit(MAX_LISTED)
}

/** Ends every token issued under them too, and tells the applications that asked to be told. All in one transaction. */
export async function endSessions(which: SQL | undefined, alongWith: BatchItem<'sqlite'>[] = []): Promise<void> {
  const [notices] = await retryWrite(() => db.batch([...endingSessions(which, Date.now()), ...alongWith]))
  if (notices.length > 0) deliverSoon()
}

export function endingSessions(which: SQL | undefined, now: number) {
  const ended = db.select({ id: sessions.id }).from(sessions).where(which)
  // An application with offline access keeps it through a sign-out, but is told like the others.
  const sid = sql`coalesce(${sessions.copyOf}, ${sessions.id})`
  const notices = db
    .selectDistinct({
      id: sql<string>`'logout ' || ${grants.clientId} || ' ' || ${sid} || ' ' || ${grants.issuer}`.as('id'),
      message:
        sql`json_object('kind', 'logout', 'iss', ${grants.issuer}, 'aud', ${grants.clientId}, 'sub', ${sessions.userId}, 'sid', ${sid})`.as(
          'message',
        ),
      failures: sql`0`.as('failures'),
      dueAt: sql`${now}`.as('due_at'),
    })
    .from(sessions)
    .innerJoin(grants, eq(grants.sessionId, sessions.id))
    .innerJoin(clients, eq(clients.id, grants.clientId))
    .where(
      and(
        or(inArray(sessions.id, ended), inArray(sessions.copyOf, ended)),
        sql`${clients.metadata} ->> 'backchannel_logout_uri' is not null`,
      ),
    )
  return [
    db.insert(outbox).select(notices).onConflictDoNothing().returning({ id: outbox.id }),
    db.delete(grants).where(inArray(grants.sessionId, ended)),
    db.delete(sessions).where(which),
  ] as const
}

export function endSession(id: string): Promise<void> {
  return endSessions(eq(sessions.id, id))
}
