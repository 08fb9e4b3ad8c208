import { eq } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import { errors, jwtVerify } from 'jose'
import * as z from 'zod'
import type { Principal } from '#shared/identity/principal.ts'
import { keyRing, SIGNING_ALGORITHM } from '../keys/key-ring.ts'
import { grants } from '../schema.ts'
import { findGrant, type LiveGrant } from '../sessions/grants.ts'

export const TOKEN_LIFETIME_S = 3600

const ACCESS_TOKEN_TYPE = 'at+jwt'
const AUDIENCE = 'breakwater'

const AccessClaims = z.object({ grant_id: z.string(), scope: z.string(), exp: z.number() })

export interface Issue extends LiveGrant {
  issuer: string
  principal: Principal
  now: number
}

export function hasScope({ scope }: { scope: string }, name: string): boolean {
  return scope.split(' ').includes(name)
}

/** An RFC 9068 access token. It holds no permissions: those are looked up when it is used, so they can be withdrawn. */
export async function signAccessToken(issue: Issue): Promise<string> {
  const { grant, principal } = issue
  return (await keyRing.get()).sign(ACCESS_TOKEN_TYPE, {
    ...commonClaims(issue),
    aud: AUDIENCE,
    jti: crypto.randomUUID(),
    client_id: grant.clientId,
    scope: grant.scope,
    grant_id: grant.id,
    merchant_id: principal.merchant?.id,
  })
}

export async function signIdToken(issue: Issue): Promise<string> {
  const { grant, principal } = issue
  const claims = {
    ...commonClaims(issue),
    ...userClaims(principal),
    aud: grant.clientId,
    nonce: grant.nonce ?? undefined,
  }
  return (await keyRing.get()).sign('JWT', claims)
}

export function userClaims({ id, name, merchant }: Principal): Record<string, string | undefined> {
  return { sub: id, preferred_username: name, merchant_id: merchant?.id, merchant_name: merchant?.name }
}

function commonClaims({ issuer, session, now }: Issue): Record<string, string | number> {
  const iat = Math.floor(now / 1000)
  const auth_time = Math.floor(session.signedInAt / 1000)
  return { iss: issuer, sub: session.userId, sid: session.id, auth_time, iat, exp: iat + TOKEN_LIFETIME_S }
}

/** The issuer is not compared: a deployment may answer on several hosts, and the signature already proves it is us. */
export async function checkAccessToken(
  env: SsoEnv,
  token: string,
  scope: string,
  now: number,
): Promise<(LiveGrant & { expiresAt: number }) | undefined> {
  const { verificationKey } = await keyRing.get()
  const options = {
    typ: ACCESS_TOKEN_TYPE,
    audience: AUDIENCE,
    algorithms: [SIGNING_ALGORITHM],
    currentDate: new Date(now),
  }
  const verified = await jwtVerify(token, verificationKey, options).catch((error: unknown) => {
    if (!(error instanceof errors.JOSEError)) throw error
  })
  const claims = AccessClaims.safeParse(verified?.payload).data
  if (!claims || !hasScope(claims, scope)) return undefined
  const live = await findGrant(drizzle(env.SSO_DB), eq(grants.id, claims.grant_id), now)
  return live && { ...live, expiresAt: Math.min(claims.exp * 1000, live.session.expiresAt) }
}
