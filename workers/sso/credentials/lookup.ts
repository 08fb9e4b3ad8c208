import { env } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import { ACCESS_TOKEN_PREFIX, GATEWAY_CLIENT_ID } from '#shared/contracts/identity.ts'
import type { CredentialSource, Identified } from '#shared/identity/credential-source.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { readWithdrawals } from '#shared/identity/withdrawal-log.ts'
import { includesScope } from '../clients/metadata.ts'
import { db } from '../database.ts'
import { grants } from '../schema.ts'
import { findGrant, type LiveGrant } from '../sessions/grants.ts'
import { SESSION_LIFETIME_MS } from '../sessions/sessions.ts'
import { checkAccessToken } from '../tokens/tokens.ts'

/** Credentials as this worker's database and the merchant worker's have them now. */
export const databases: CredentialSource = {
  async identify(credential) {
    return {
      identified: await (credential.startsWith(ACCESS_TOKEN_PREFIX) ? identifyToken : identifySession)(credential),
    }
  },
  async withdrawals(since) {
    const logs = await Promise.all([readWithdrawals(db, since?.[0]), env.DIRECTORY.withdrawals(since?.[1])])
    return { logs, ageMs: 0 }
  },
}

export function grantOfCookie(sessionToken: string): Promise<LiveGrant | undefined> {
  return findGrant(eq(grants.cookieDigest, digestOf(sessionToken)), Date.now())
}

async function identifySession(sessionToken: string): Promise<Identified | null> {
  const live = await grantOfCookie(sessionToken)
  const principal = live && (await env.DIRECTORY.principalOf(live.session.userId))
  if (!principal) return null
  // This cookie does not rotate, so it is short-lived even where the sign-in is remembered.
  const expiresAt = Math.min(live.session.expiresAt, live.grant.createdAt + SESSION_LIFETIME_MS)
  return identified({ ...principal, clientId: GATEWAY_CLIENT_ID }, expiresAt)
}

async function identifyToken(accessToken: string): Promise<Identified | null> {
  const access = await checkAccessToken(accessToken, Date.now())
  if (!access || !includesScope(access.claims.scope, 'api')) return null
  const { principal, claims, expiresAt } = access
  return identified({ ...principal, clientId: claims.client_id }, expiresAt, claims.jti)
}

function identified(principal: Principal, expiresAt: number, tokenId?: string): Identified {
  const subjects = [principal.id, principal.merchant?.id, principal.clientId, tokenId]
  return { principal, expiresAt, subjects: subjects.filter((subject) => subject !== undefined) }
}
