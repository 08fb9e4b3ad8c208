import { and, eq, gt, or, type SQL, sql } from 'drizzle-orm'
import type { SQLiteUpdateSetSource } from 'drizzle-orm/sqlite-core'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { CodeRedemption } from '#shared/contracts/identity.ts'
import { digestOf, matchesDigest, randomSecret } from '#shared/identity/secrets.ts'
import { db } from '../database.ts'
import { grants, sessions } from '../schema.ts'
import { digestsOf, newRotatingToken, successorOf } from './rotating-token.ts'
import type { Session } from './sessions.ts'

const CODE_LIFETIME_MS = 60_000
/** For two tabs that refresh at once, and for a retry after a lost answer. */
const REFRESH_GRACE_MS = 30_000

export type Grant = typeof grants.$inferSelect
export type GrantTerms = Pick<
  Grant,
  | 'clientId'
  | 'issuer'
  | 'scope'
  | 'redirectUri'
  | 'nonce'
  | 'codeChallenge'
  | 'askedScope'
  | 'askedResources'
  | 'askedClaims'
>

export interface LiveGrant {
  grant: Grant
  session: Session
}

export async function issueCode(session: Session, terms: GrantTerms, now: number): Promise<string> {
  const code = randomSecret()
  const { id: sessionId, signedInAt, methods } = session
  const grant = {
    ...terms,
    id: crypto.randomUUID(),
    sessionId,
    signIn: { signedInAt, methods },
    codeDigest: digestOf(code),
    createdAt: now,
  }
  await retryWrite(() => db.insert(grants).values(grant).onConflictDoNothing())
  return code
}

/** A code works once. A second use that is right in all else means theft, and ends the grant. */
export async function redeemCode(
  clientId: string,
  { code, codeVerifier, redirectUri }: Omit<CodeRedemption, 'codeVerifier'> & { codeVerifier?: string },
  now: number,
): Promise<LiveGrant | undefined> {
  const live = await findGrant(eq(grants.codeDigest, digestOf(code)), now)
  if (live?.grant.clientId !== clientId || live.grant.redirectUri !== redirectUri) return undefined
  // A verifier without a challenge means that somebody took the challenge out of the request (RFC 9700, 4.8).
  const { codeChallenge } = live.grant
  if (codeVerifier ? !matchesDigest(codeVerifier, codeChallenge) : codeChallenge) return undefined
  // Not retried: a repeat could not tell its own first attempt from a thief's.
  const isFresh = and(eq(grants.redeemed, false), gt(grants.createdAt, now - CODE_LIFETIME_MS))
  return (await claimOrEnd(live.grant, isFresh, { redeemed: true })) ? live : undefined
}

export async function issueRefreshToken({ id }: Grant): Promise<string> {
  const token = newRotatingToken()
  await retryWrite(() => db.update(grants).set(digestsOf(token)).where(eq(grants.id, id)))
  return token
}

/** The grant of a refresh token, whether that is the current one or an earlier one. */
export function grantOfRefreshToken(token: string, now: number): Promise<LiveGrant | undefined> {
  return findGrant(eq(grants.seriesDigest, digestsOf(token).seriesDigest), now)
}

/** Returns the next token. The one before the current gets the same answer for a moment. Any other ends the family. */
export async function rotateRefreshToken(grant: Grant, token: string, now: number): Promise<string | undefined> {
  const next = successorOf(token)
  const isCurrent = eq(grants.tokenDigest, digestOf(token))
  const isRepeat = and(eq(grants.tokenDigest, digestOf(next)), gt(grants.rotatedAt, now - REFRESH_GRACE_MS))
  const rotatedAt = sql`iif(${isCurrent}, ${now}, ${grants.rotatedAt})`
  const isRotated = await retryWrite(() =>
    claimOrEnd(grant, or(isCurrent, isRepeat), { ...digestsOf(next), rotatedAt }),
  )
  return isRotated ? next : undefined
}

/** A grant counts only while the sign-in behind it lasts. */
export function findGrant(which: SQL, now: number): Promise<LiveGrant | undefined> {
  return db
    .select({ grant: grants, session: sessions })
    .from(grants)
    .innerJoin(sessions, eq(sessions.id, grants.sessionId))
    .where(and(which, gt(sessions.expiresAt, now)))
    .get()
}

export async function endGrant({ id }: Grant): Promise<void> {
  await retryWrite(() => db.delete(grants).where(eq(grants.id, id)))
}

async function claimOrEnd(
  grant: Grant,
  condition: SQL | undefined,
  change: SQLiteUpdateSetSource<typeof grants>,
): Promise<boolean> {
  const claimed = await db
    .update(grants)
    .set(change)
    .where(and(eq(grants.id, grant.id), condition))
    .returning({ id: grants.id })
  if (claimed.length === 0) await endGrant(grant)
  return claimed.length > 0
}
