import { and, eq, gt, type SQL } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import type { CodeRedemption } from '#shared/contracts/identity.ts'
import { digestOf, matchesDigest, randomSecret } from '#shared/identity/secrets.ts'
import { grants, sessions } from '../schema.ts'
import type { Session } from './sessions.ts'

const CODE_LIFETIME_MS = 60_000

export type Grant = typeof grants.$inferSelect
export type GrantTerms = Pick<Grant, 'clientId' | 'scope' | 'redirectUri' | 'nonce' | 'codeChallenge'>

export interface LiveGrant {
  grant: Grant
  session: Session
}

export async function issueCode(
  db: DrizzleD1Database,
  session: Session,
  terms: GrantTerms,
  now: number,
): Promise<string> {
  const code = randomSecret()
  await db
    .insert(grants)
    .values({ ...terms, id: crypto.randomUUID(), sessionId: session.id, codeDigest: digestOf(code), createdAt: now })
  return code
}

/** A code works once. A second use by someone who holds the verifier too means theft, and ends the grant. */
export async function redeemCode(
  db: DrizzleD1Database,
  clientId: string,
  { code, codeVerifier, redirectUri }: CodeRedemption,
  now: number,
): Promise<LiveGrant | undefined> {
  const live = await findGrant(db, eq(grants.codeDigest, digestOf(code)), now)
  if (!live) return undefined
  const { grant } = live
  if (grant.clientId !== clientId || grant.redirectUri !== redirectUri) return undefined
  if (!matchesDigest(codeVerifier, grant.codeChallenge)) return undefined

  const claimed = await db
    .update(grants)
    .set({ redeemed: true })
    .where(and(eq(grants.id, grant.id), eq(grants.redeemed, false), gt(grants.createdAt, now - CODE_LIFETIME_MS)))
    .returning({ id: grants.id })
  if (claimed.length > 0) return live
  await db.delete(grants).where(eq(grants.id, grant.id))
  return undefined
}

/** A grant counts only while the sign-in behind it lasts. */
export async function findGrant(db: DrizzleD1Database, which: SQL, now: number): Promise<LiveGrant | undefined> {
  return db
    .select({ grant: grants, session: sessions })
    .from(grants)
    .innerJoin(sessions, eq(sessions.id, grants.sessionId))
    .where(and(which, gt(sessions.expiresAt, now)))
    .get()
}
