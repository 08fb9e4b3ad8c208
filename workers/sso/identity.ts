import { WorkerEntrypoint } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import * as z from 'zod'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { OutsideVerdict } from '#shared/contracts/identity.ts'
import { type CodeRedemption, GATEWAY_CLIENT_ID, type IdentityService } from '#shared/contracts/identity.ts'
import type { LookupResult, WithdrawalUpdate } from '#shared/identity/credential-source.ts'
import type { TokenProvider } from '#shared/identity/outside-callers.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import type { Position } from '#shared/identity/withdrawals.ts'
import type { TokenType } from '#shared/routing/exchange.ts'
import { browserOrigins, gatewayClient } from './clients/clients.ts'
import { databases, grantOfCookie } from './credentials/lookup.ts'
import { db } from './database.ts'
import { accountBehind, audit } from './directory.ts'
import { catchUp } from './directory-changes.ts'
import { originProof } from './keys/derived.ts'
import { sign } from './keys/key-ring.ts'
import { verifyOutsideToken } from './outside/verify.ts'
import { grants } from './schema.ts'
import { redeemCode } from './sessions/grants.ts'
import { endSession } from './sessions/sessions.ts'
import { SHOP_AUDIENCE } from './tokens/audience.ts'
import { signAccessToken } from './tokens/tokens.ts'

const GatewayTokenType = z.enum(['gateway-assertion+jwt', 'once+jwt'] satisfies TokenType[])

export class Identity extends WorkerEntrypoint<SsoEnv> implements IdentityService {
  identify(credential: string): Promise<LookupResult> {
    return databases.identify(credential)
  }

  withdrawals(since: Position | undefined): Promise<WithdrawalUpdate> {
    return databases.withdrawals(since)
  }

  async openSession(redemption: CodeRedemption): Promise<string | null> {
    const live = await redeemCode(GATEWAY_CLIENT_ID, redemption, Date.now())
    if (!live) return null
    const token = randomSecret()
    await retryWrite(() =>
      db
        .update(grants)
        .set({ cookieDigest: digestOf(token) })
        .where(eq(grants.id, live.grant.id)),
    )
    return token
  }

  async accessTokenFor(sessionToken: string, issuer: string): Promise<string | null> {
    const live = await grantOfCookie(sessionToken)
    const account = live && (await accountBehind(live.session))
    if (!account) return null
    const client = gatewayClient(new URL(issuer).origin)
    return signAccessToken({ client, audience: SHOP_AUDIENCE, scope: 'openid', live, account, issuer, now: Date.now() })
  }

  async sign(type: TokenType, claims: string, lifetimeSec: number): Promise<string> {
    const iat = Math.floor(Date.now() / 1000)
    const payload = z.record(z.string(), z.unknown()).parse(JSON.parse(claims))
    return sign({ typ: GatewayTokenType.parse(type) }, { ...payload, iat, exp: iat + lifetimeSec })
  }

  verifyOutside(provider: TokenProvider, token: string, hostname: string): Promise<OutsideVerdict> {
    return verifyOutsideToken(provider, token, hostname, Date.now())
  }

  async vouchFor(origin: string): Promise<string> {
    return originProof(origin)
  }

  browserOrigins(): Promise<string[]> {
    return browserOrigins()
  }

  catchUp(): Promise<void> {
    return catchUp()
  }

  async signOut(sessionToken: string): Promise<void> {
    const live = await grantOfCookie(sessionToken)
    if (!live) return
    await endSession(live.session.id)
    audit(undefined, live.session.userId, 'signed_out')
  }
}
