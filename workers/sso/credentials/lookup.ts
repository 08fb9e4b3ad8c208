import { env } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import { GATEWAY_CLIENT_ID, isAccessToken } from '#shared/contracts/identity.ts'
import type { CredentialSource, Identified } from '#shared/identity/credential-source.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { readWithdrawals } from '#shared/identity/withdrawal-log.ts'
import { db } from '../database.ts'
import { accountBehind } from '../directory.ts'
import { grants } from '../schema.ts'
import { findGrant, type LiveGrant } from '../sessions/grants.ts'
import { SESSION_LIFETIME_MS } from '../sessions/sessions.ts'
import { checkAccessToken, opensShopApi } from '../tokens/tokens.ts'

/** Credentials as this worker's database and the merchant worker's have them now. */
export const databases: CredentialSource = {
  async identify(credential) {
    return {
      identified: await (isAccessToken(credential) ? identifyToken : identifySession)(credential),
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
  const account = live && (await accountBehind(live.session))
  if (!account) return null
  // This cookie does not rotate, so it is short-lived even where the sign-in is remembered.
  const expiresAt = Math.min(live.session.expiresAt, live.grant.createdAt + SESSION_LIFETIME_MS)
  return identified({ ...account.principal, clientId: GATEWAY_CLIENT_ID }, expiresAt)
}

async function identifyToken(accessToken: string): Promise<Identified | null> {
  const access = await checkAccessToken(accessToken, Date.now())
  if (!access || !opensShopApi(access)) return null
  const { account, claims, expiresAt } = access
  return identified({ ...account.principal, clientId: claims.client_id }, expiresAt, claims.jti)
}

function identified(principal: Principal, expiresAt: number, tokenId?: string): Identified {
  const subjects = [principal.id, principal.merchant?.id, principal.clientId, tokenId]
  return { principal, expiresAt, subjects: subjects.filter((subject) => subject !== undefined) }
}
