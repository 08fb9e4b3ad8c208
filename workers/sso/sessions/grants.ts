import { and, eq, gt, inArray, type SQL } from 'drizzle-orm'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { CodeRedemption } from '#shared/contracts/identity.ts'
import { digestOf, matchesDigest, randomSecret } from '#shared/identity/secrets.ts'
import { db } from '../database.ts'
import { grants, sessions } from '../schema.ts'
import { digestsOf, newRotatingToken, successorOf } from './rotating-token.ts'
import type { Session } from './sessions.ts'

const CODE_LIFETIME_MS = 60_000

export type Grant = typeof grants.$inferSelect
export type GrantTerms = Pick<Grant, 'clientId' | 'issuer' | 'scope' | 'redirectUri' | 'nonce' | 'codeChallenge'>

export interface LiveGrant {
  grant: Grant
  session: Session
}

export async function issueCode(session: Session, terms: GrantTerms, now: number): Promise<string> {
  const code = randomSecret()
  const grant = { ...terms, id: crypto.randomUUID(), sessionId: session.id, codeDigest: digestOf(code), createdAt: now }
  await retryWrite(() => db.insert(grants).values(grant).onConflictDoNothing())
  return code
}

/** A code works once. A second use by someone who holds the verifier too means theft, and ends the grant. */
export async function redeemCode(
  clientId: string,
  { code, codeVerifier, redirectUri }: CodeRedemption,
  now: number,
): Promise<LiveGrant | undefined> {
  const live = await findGrant(eq(grants.codeDigest, digestOf(code)), now)
  if (live?.grant.clientId !== clientId || live.grant.redirectUri !== redirectUri) return undefined
  if (!matchesDigest(codeVerifier, live.grant.codeChallenge)) return undefined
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

/** Returns the next token. Any token but the current one ends the whole family. */
export async function rotateRefreshToken(grant: Grant, token: string): Promise<string | undefined> {
  const next = successorOf(token)
  const isRotated = await retryWrite((isRepeat) => {
    const current = isRepeat ? [token, next] : [token]
    return claimOrEnd(grant, inArray(grants.tokenDigest, current.map(digestOf)), digestsOf(next))
  })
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

async function claimOrEnd(grant: Grant, condition: SQL | undefined, change: Partial<Grant>): Promise<boolean> {
  const claimed = await db
    .update(grants)
    .set(change)
    .where(and(eq(grants.id, grant.id), condition))
    .returning({ id: grants.id })
  if (claimed.length === 0) await endGrant(grant)
  return claimed.length > 0
}
