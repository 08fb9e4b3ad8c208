import { eq } from 'drizzle-orm'
import { compactVerify, decodeJwt, type JWSHeaderParameters, jwtVerify } from 'jose'
import * as z from 'zod'
import type { Account } from '#shared/contracts/directory.ts'
import { accountOfClient, type Client, findClient } from '../clients/clients.ts'
import { includesScope } from '../clients/scopes.ts'
import { isDenylisted } from '../denylist.ts'
import { accountOf, stillIn } from '../directory.ts'
import { unlessInvalid } from '../keys/derived.ts'
import { ALGORITHMS, sign, verificationKey } from '../keys/key-ring.ts'
import { grants } from '../schema.ts'
import { findGrant, type LiveGrant } from '../sessions/grants.ts'
import { SHOP_AUDIENCE } from './audience.ts'
import { hadSecondStep, ONE_STEP, roleClaims, TWO_STEPS, userClaims } from './claims.ts'

export const TOKEN_LIFETIME_S = 3600

/** An ID token's `typ` is `JWT` too, so that kind of access token says what it is in a second member. */
const ACCESS_HEADERS = { 'at+jwt': { typ: 'at+jwt' }, JWT: { use: 'access', typ: 'JWT' } }
const algorithms = [...ALGORITHMS]

const AccessClaims = z.looseObject({
  sub: z.string(),
  aud: z.string(),
  jti: z.string(),
  client_id: z.string(),
  grant_id: z.string().optional(),
  epoch: z.int().optional(),
  scope: z.string(),
  exp: z.number(),
})
const IdClaims = z.object({ sub: z.string(), sid: z.string(), aud: z.string() })

export interface TokenContext {
  client: Client
  issuer: string
  account: Account
  audience: string
  scope: string
  /** Absent when a client acts by itself. */
  live?: LiveGrant
  now: number
}

export interface VerifiedAccessToken {
  claims: z.infer<typeof AccessClaims>
  account: Account
  live?: LiveGrant
  expiresAt: number
}

/** An RFC 9068 access token. It holds no permissions: those are looked up when it is used, so they can be withdrawn. */
export function signAccessToken(context: TokenContext): Promise<string> {
  const { client, audience, scope, live, account } = context
  const header = ACCESS_HEADERS[client.metadata.access_token_typ ?? 'at+jwt']
  const claims = {
    ...commonClaims(context),
    aud: audience,
    jti: crypto.randomUUID(),
    client_id: client.id,
    scope,
    grant_id: live?.grant.id,
    epoch: (!live && account.epoch) || undefined,
    merchant_id: account.principal.merchant?.id,
  }
  if (audience === SHOP_AUDIENCE) return sign(header, claims)
  // With `alg` first, the gateway does not take it for one of its own, and passes it on without a lookup.
  return sign({ alg: 'RS256', ...header }, { ...claims, ...roleClaims(account), ...(live && stepClaims(live)) })
}

export function signIdToken(context: TokenContext, live: LiveGrant, nonce: string | undefined): Promise<string> {
  const { client, account, scope } = context
  const claims = { ...commonClaims(context), ...userClaims(account, scope, live.grant.askedClaims?.idToken) }
  return sign(
    { typ: 'JWT' },
    { ...claims, ...stepClaims(live), aud: client.id, nonce },
    client.metadata.id_token_signed_response_alg,
  )
}

function commonClaims({ issuer, account, live, now }: TokenContext): Record<string, unknown> {
  const iat = Math.floor(now / 1000)
  const signIn = live && {
    sid: live.session.copyOf ?? live.session.id,
    auth_time: Math.floor((live.grant.signIn ?? live.session).signedInAt / 1000),
  }
  return { iss: issuer, sub: account.principal.id, iat, exp: iat + TOKEN_LIFETIME_S, ...signIn }
}

function stepClaims({ grant }: LiveGrant): object {
  const methods = grant.signIn?.methods ?? null
  const acr = grant.askedClaims?.acr ?? (hadSecondStep({ methods }) ? TWO_STEPS : ONE_STEP)
  return { acr, amr: methods ?? undefined }
}

/**
 * For any audience. The issuer is not compared: a deployment may answer on several hosts, and the signature already
 * proves it is us.
 */
export async function checkAccessToken(token: string, now: number): Promise<VerifiedAccessToken | undefined> {
  const options = { algorithms, currentDate: new Date(now) }
  const verified = await jwtVerify(token, verificationKey, options).catch(unlessInvalid)
  const claims = verified && isAccessHeader(verified.protectedHeader) && AccessClaims.safeParse(verified.payload).data
  if (!claims) return undefined
  const expiresAt = claims.exp * 1000
  if (claims.grant_id) {
    const [live, user] = await Promise.all([findGrant(eq(grants.id, claims.grant_id), now), accountOf(claims.sub)])
    const account = live?.session.userId === claims.sub && stillIn(live.session.epoch, user)
    return account ? { claims, account, live, expiresAt: Math.min(expiresAt, live.session.expiresAt) } : undefined
  }
  const [client, isRevoked] = await Promise.all([findClient(claims.client_id), isDenylisted(claims.jti)])
  if (!client || isRevoked || !includesScope(client.metadata.scope, claims.scope)) return undefined
  const account = stillIn(claims.epoch ?? 0, await accountOfClient(client))
  return account && { claims, account, expiresAt }
}

export function opensShopApi({ claims, account }: VerifiedAccessToken): boolean {
  const hasNoShop = account.principal.kind === 'client' && !account.principal.merchant
  return claims.aud === SHOP_AUDIENCE && includesScope(claims.scope, 'api') && !hasNoShop
}

/** An ID token of ours, however old. */
export async function readIdTokenHint(token: string | null): Promise<z.infer<typeof IdClaims> | undefined> {
  const verified = token ? await compactVerify(token, verificationKey, { algorithms }).catch(unlessInvalid) : undefined
  const isIdToken = verified?.protectedHeader.typ === 'JWT' && !isAccessHeader(verified.protectedHeader)
  return token && isIdToken ? IdClaims.safeParse(decodeJwt(token)).data : undefined
}

function isAccessHeader({ typ, use }: JWSHeaderParameters): boolean {
  return typ === 'at+jwt' || use === 'access'
}
