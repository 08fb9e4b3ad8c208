import { WorkerEntrypoint } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import {
  type CodeRedemption,
  GATEWAY_CLIENT_ID,
  type Identified,
  type IdentityService,
} from '#shared/contracts/identity.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { grants, sessions } from './schema.ts'
import { findGrant, type LiveGrant, redeemCode } from './sessions/grants.ts'
import { endSessions } from './sessions/sessions.ts'
import { checkAccessToken } from './tokens/tokens.ts'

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
