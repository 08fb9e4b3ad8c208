import { and, desc, eq, gt, inArray, isNotNull } from 'drizzle-orm'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { DAY_MS } from '#shared/base/time/calendar.ts'
import { db } from '../database.ts'
import { clients, grants, sessions } from '../schema.ts'
import type { LiveGrant } from './grants.ts'
import { digestsOf, newRotatingToken } from './rotating-token.ts'
import type { Session } from './sessions.ts'

const IDLE_MS = 30 * DAY_MS
const LIFETIME_MS = 365 * DAY_MS
const MAX_PER_CLIENT = 50
const MAX_LISTED = 200

// An offline grant moves to a copy of its session, to which no browser has a cookie. Signing out leaves the copy
// alone, and whatever ends all of a user's sessions ends it too.

export async function takeOffline({ grant, session }: LiveGrant, now: number): Promise<LiveGrant> {
  const copy = {
    ...session,
    ...digestsOf(newRotatingToken()),
    id: crypto.randomUUID(),
    copyOf: session.id,
    expiresAt: expiryOf(session, now),
  }
  const longestUnused = db
    .select({ id: grants.id })
    .from(sessions)
    .innerJoin(grants, eq(grants.sessionId, sessions.id))
    .where(and(eq(sessions.userId, session.userId), isNotNull(sessions.copyOf), eq(grants.clientId, grant.clientId)))
    .orderBy(desc(sessions.expiresAt))
    .limit(MAX_PER_CLIENT)
    .offset(MAX_PER_CLIENT)
  // If the session has ended meanwhile, its grant is gone, and the copy holds nothing.
  await retryWrite(() =>
    db.batch([
      db.insert(sessions).values(copy).onConflictDoNothing(),
      db.update(grants).set({ sessionId: copy.id }).where(eq(grants.id, grant.id)),
      db.delete(grants).where(inArray(grants.id, longestUnused)),
    ]),
  )
  return { grant: { ...grant, sessionId: copy.id }, session: copy }
}

/** At most once a day, since each change makes every gateway look the user up again. */
export async function keepOffline(session: Session, now: number): Promise<void> {
  const expiresAt = expiryOf(session, now)
  if (session.copyOf && expiresAt - session.expiresAt > DAY_MS)
    await retryWrite(() => db.update(sessions).set({ expiresAt }).where(eq(sessions.id, session.id)))
}

export interface OfflineAccess {
  /** Of the copy. */
  id: string
  application: string
  device: string
  since: number
  usedAt: number
}

export async function offlineAccessOf(userId: string, epoch: number, now: number): Promise<OfflineAccess[]> {
  const rows = await db
    .select({
      id: sessions.id,
      device: sessions.device,
      since: grants.createdAt,
      rotatedAt: grants.rotatedAt,
      metadata: clients.metadata,
    })
    .from(sessions)
    .innerJoin(grants, eq(grants.sessionId, sessions.id))
    .innerJoin(clients, eq(clients.id, grants.clientId))
    .where(
      and(
        eq(sessions.userId, userId),
        eq(sessions.epoch, epoch),
        isNotNull(sessions.copyOf),
        gt(sessions.expiresAt, now),
      ),
    )
    .orderBy(desc(grants.createdAt))
    .limit(MAX_LISTED)
  return rows.map(({ metadata, rotatedAt, ...row }) => ({
    ...row,
    application: metadata.client_name,
    usedAt: Math.max(rotatedAt, row.since),
  }))
}

function expiryOf({ signedInAt }: Session, now: number): number {
  return Math.min(now + IDLE_MS, signedInAt + LIFETIME_MS)
}
