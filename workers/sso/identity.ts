import { WorkerEntrypoint } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import * as z from 'zod'
import {
  type CodeRedemption,
  GATEWAY_CLIENT_ID,
  type Identified,
  type IdentityService,
} from '#shared/contracts/identity.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import type { TokenType } from '#shared/routing/exchange.ts'
import { includesScope } from './clients/metadata.ts'
import { db } from './database.ts'
import { audit } from './directory.ts'
import { originProof } from './keys/derived.ts'
import { sign } from './keys/key-ring.ts'
import { grants } from './schema.ts'
import { findGrant, type LiveGrant, redeemCode } from './sessions/grants.ts'
import { endSession, SESSION_LIFETIME_MS } from './sessions/sessions.ts'
import { checkAccessToken, signAccessToken } from './tokens/tokens.ts'

const GatewayTokenType = z.enum(['gateway-assertion+jwt', 'once+jwt'] satisfies TokenType[])

export class Identity extends WorkerEntrypoint<SsoEnv> implements IdentityService {
  async openSession(redemption: CodeRedemption): Promise<string | null> {
    const live = await redeemCode(GATEWAY_CLIENT_ID, redemption, Date.now())
    if (!live) return null
    const token = randomSecret()
    await db
      .update(grants)
      .set({ cookieDigest: digestOf(token) })
      .where(eq(grants.id, live.grant.id))
    return token
  }

  async identifySession(sessionToken: string): Promise<Identified | null> {
    const live = await grantOf(sessionToken)
    const principal = live && (await this.env.DIRECTORY.principalOf(live.session.userId))
    if (!principal) return null
    // This cookie does not rotate, so it is short-lived even where the sign-in is remembered.
    const expiresAt = Math.min(live.session.expiresAt, live.grant.createdAt + SESSION_LIFETIME_MS)
    return { principal: { ...principal, clientId: GATEWAY_CLIENT_ID }, expiresAt }
  }

  async identifyAccessToken(accessToken: string): Promise<Identified | null> {
    const access = await checkAccessToken(accessToken, Date.now())
    if (!access || !includesScope(access.claims.scope, 'api')) return null
    return { principal: { ...access.principal, clientId: access.claims.client_id }, expiresAt: access.expiresAt }
  }

  async accessTokenFor(sessionToken: string, issuer: string): Promise<string | null> {
    const live = await grantOf(sessionToken)
    const principal = live && (await this.env.DIRECTORY.principalOf(live.session.userId))
    return principal
      ? signAccessToken({ clientId: GATEWAY_CLIENT_ID, scope: 'openid', live, principal, issuer, now: Date.now() })
      : null
  }

  async sign(type: TokenType, claims: string, lifetimeSec: number): Promise<string> {
    const iat = Math.floor(Date.now() / 1000)
    const payload = z.record(z.string(), z.unknown()).parse(JSON.parse(claims))
    return sign(GatewayTokenType.parse(type), { ...payload, iat, exp: iat + lifetimeSec })
  }

  async vouchFor(origin: string): Promise<string> {
    return originProof(origin)
  }

  async signOut(sessionToken: string): Promise<void> {
    const live = await grantOf(sessionToken)
    if (!live) return
    await endSession(live.session.id)
    audit(undefined, live.session.userId, 'signed_out')
  }
}

function grantOf(sessionToken: string): Promise<LiveGrant | undefined> {
  return findGrant(eq(grants.cookieDigest, digestOf(sessionToken)), Date.now())
}
