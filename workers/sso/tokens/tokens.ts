import { eq } from 'drizzle-orm'
import { compactVerify, decodeJwt, jwtVerify } from 'jose'
import * as z from 'zod'
import type { Principal } from '#shared/identity/principal.ts'
import { type Client, findClient, principalOfClient } from '../clients/clients.ts'
import { includesScope } from '../clients/metadata.ts'
import { isDenylisted } from '../denylist.ts'
import { askDirectory } from '../directory.ts'
import { unlessInvalid } from '../keys/derived.ts'
import { ALGORITHMS, sign, verificationKey } from '../keys/key-ring.ts'
import { grants } from '../schema.ts'
import { findGrant, type Grant, type LiveGrant } from '../sessions/grants.ts'

export const TOKEN_LIFETIME_S = 3600

const ACCESS_TOKEN_TYPE = 'at+jwt'
const AUDIENCE = 'breakwater'
const algorithms = [...ALGORITHMS]

const AccessClaims = z.looseObject({
  sub: z.string(),
  jti: z.string(),
  client_id: z.string(),
  grant_id: z.string().optional(),
  scope: z.string(),
  exp: z.number(),
})
const IdClaims = z.object({ sub: z.string(), sid: z.string(), aud: z.string() })

export interface TokenContext {
  clientId: string
  issuer: string
  principal: Principal
  scope: string
  /** Absent when a client acts by itself. */
  live?: LiveGrant
  now: number
}

export interface VerifiedAccessToken {
  claims: z.infer<typeof AccessClaims>
  principal: Principal
  grant?: Grant
  expiresAt: number
}

/** An RFC 9068 access token. It holds no permissions: those are looked up when it is used, so they can be withdrawn. */
export function signAccessToken(context: TokenContext): Promise<string> {
  const { clientId, scope, live, principal } = context
  return sign(ACCESS_TOKEN_TYPE, {
    ...commonClaims(context),
    aud: AUDIENCE,
    jti: crypto.randomUUID(),
    client_id: clientId,
    scope,
    grant_id: live?.grant.id,
    merchant_id: principal.merchant?.id,
  })
}

export function signIdToken(
  context: TokenContext,
  { id, metadata }: Client,
  nonce: string | undefined,
): Promise<string> {
  return sign(
    'JWT',
    { ...commonClaims(context), ...userClaims(context.principal, context.scope), aud: id, nonce },
    metadata.id_token_signed_response_alg,
  )
}

export function userClaims({ id, name, email, merchant, roles }: Principal, scope: string): Record<string, unknown> {
  const address = email && includesScope(scope, 'email') && { email, email_verified: false }
  return {
    sub: id,
    preferred_username: name,
    merchant_id: merchant?.id,
    merchant_name: merchant?.name,
    roles,
    ...address,
  }
}

function commonClaims({ issuer, principal, live, now }: TokenContext): Record<string, unknown> {
  const iat = Math.floor(now / 1000)
  const signIn = live && { sid: live.session.id, auth_time: Math.floor(live.session.signedInAt / 1000) }
  return { iss: issuer, sub: principal.id, iat, exp: iat + TOKEN_LIFETIME_S, ...signIn }
}

/** The issuer is not compared: a deployment may answer on several hosts, and the signature already proves it is us. */
export async function checkAccessToken(token: string, now: number): Promise<VerifiedAccessToken | undefined> {
  const verified = await jwtVerify(token, verificationKey, {
    typ: ACCESS_TOKEN_TYPE,
    audience: AUDIENCE,
    algorithms,
    currentDate: new Date(now),
  }).catch(unlessInvalid)
  const claims = AccessClaims.safeParse(verified?.payload).data
  if (!claims) return undefined
  const expiresAt = claims.exp * 1000
  if (claims.grant_id) {
    const [live, principal] = await Promise.all([
      findGrant(eq(grants.id, claims.grant_id), now),
      askDirectory((directory) => directory.principalOf(claims.sub)),
    ])
    return principal && live?.session.userId === principal.id
      ? { claims, principal, grant: live.grant, expiresAt: Math.min(expiresAt, live.session.expiresAt) }
      : undefined
  }
  const [client, isRevoked] = await Promise.all([findClient(claims.client_id), isDenylisted(claims.jti)])
  const principal =
    client && !isRevoked && includesScope(client.metadata.scope, claims.scope) && (await principalOfClient(client))
  return principal ? { claims, principal, expiresAt } : undefined
}

/** An ID token of ours, however old. */
export async function readIdTokenHint(token: string | null): Promise<z.infer<typeof IdClaims> | undefined> {
  const verified = token ? await compactVerify(token, verificationKey, { algorithms }).catch(unlessInvalid) : undefined
  return token && verified?.protectedHeader.typ === 'JWT' ? IdClaims.safeParse(decodeJwt(token)).data : undefined
}
