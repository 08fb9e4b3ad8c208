import { WorkerEntrypoint } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import * as z from 'zod'
import {
  type CodeRedemption,
  GATEWAY_CLIENT_ID,
  type Identified,
  type IdentityService,
} from '#shared/contracts/identity.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import type { TokenType } from '#shared/routing/exchange.ts'
import { originProof } from './keys/derived.ts'
import { keyRing } from './keys/key-ring.ts'
import { grants, sessions } from './schema.ts'
import { findGrant, type LiveGrant, redeemCode } from './sessions/grants.ts'
import { endSessions } from './sessions/sessions.ts'
import { checkAccessToken, signAccessToken } from './tokens/tokens.ts'

const GatewayTokenType = z.enum(['gateway-assertion+jwt', 'once+jwt'] satisfies TokenType[])

export class Identity extends WorkerEntrypoint<SsoEnv> implements IdentityService {
  async openSession(redemption: CodeRedemption): Promise<string | null> {
    const db = drizzle(this.env.SSO_DB)
    const live = await redeemCode(db, GATEWAY_CLIENT_ID, redemption, Date.now())
    if (!live) return null
    const token = randomSecret()
    await db
      .update(grants)
      .set({ cookieDigest: digestOf(token) })
      .where(eq(grants.id, live.grant.id))
    return token
  }

  async identifySession(sessionToken: string): Promise<Identified | null> {
    const live = await this.#grantOf(sessionToken)
    return live ? this.#identify(live, live.session.expiresAt) : null
  }

  async identifyAccessToken(accessToken: string): Promise<Identified | null> {
    const live = await checkAccessToken(this.env, accessToken, 'api', Date.now())
    return live ? this.#identify(live, live.expiresAt) : null
  }

  async accessTokenFor(sessionToken: string, issuer: string): Promise<string | null> {
    const live = await this.#grantOf(sessionToken)
    const principal = live && (await this.env.DIRECTORY.principalOf(live.session.userId))
    if (!live || !principal) return null
    return signAccessToken({
      session: live.session,
      grant: { ...live.grant, scope: 'openid' },
      principal,
      issuer,
      now: Date.now(),
    })
  }

  async sign(type: TokenType, claims: string, lifetimeSec: number): Promise<string> {
    const iat = Math.floor(Date.now() / 1000)
    const payload = z.record(z.string(), z.unknown()).parse(JSON.parse(claims))
    return (await keyRing.get()).sign(GatewayTokenType.parse(type), { ...payload, iat, exp: iat + lifetimeSec })
  }

  async vouchFor(origin: string): Promise<string> {
    return originProof(origin)
  }

  async signOut(sessionToken: string): Promise<void> {
    const live = await this.#grantOf(sessionToken)
    if (live) await endSessions(drizzle(this.env.SSO_DB), eq(sessions.id, live.session.id))
  }

  #grantOf(sessionToken: string): Promise<LiveGrant | undefined> {
    return findGrant(drizzle(this.env.SSO_DB), eq(grants.cookieDigest, digestOf(sessionToken)), Date.now())
  }

  async #identify({ grant, session }: LiveGrant, expiresAt: number): Promise<Identified | null> {
    const principal = await this.env.DIRECTORY.principalOf(session.userId)
    return principal && { principal: { ...principal, clientId: grant.clientId }, expiresAt }
  }
}
