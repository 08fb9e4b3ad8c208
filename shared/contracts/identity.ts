import type { CredentialSource } from '../identity/credential-source.ts'
import type { TokenProvider } from '../identity/outside-callers.ts'
import type { TokenType } from '../routing/exchange.ts'

/** The gateway signs browsers in as this OAuth client. */
export const GATEWAY_CLIENT_ID = 'back-office'
export const GATEWAY_CALLBACK_PATH = '/sso/callback'
export const GATEWAY_SIGN_OUT_PATH = '/sso/sign-out'

/** Our tokens for the gateway begin with `{"typ":"at+jwt"` or `{"use":"access"`. Others are an upstream's business. */
export function isAccessToken(credential: string): boolean {
  return credential.startsWith('eyJ0eXAiOiJhdCtqd3Qi') || credential.startsWith('eyJ1c2UiOiJhY2Nlc3Mi')
}

export interface CodeRedemption {
  code: string
  codeVerifier: string
  redirectUri: string
}

/** The claims, as JSON; or what is wrong with the token; or that its provider has never been reached. */
export type OutsideVerdict = { claims: string; expiresAt: number | null } | { fault: string } | { hasNoKeys: true }

/** What the SSO worker does for the gateway. Null means that a credential is not, or no longer, valid. */
export interface IdentityService extends CredentialSource {
  /** Redeems an authorization code of the gateway's client for the value of its session cookie. */
  openSession(redemption: CodeRedemption): Promise<string | null>
  /** For relaying to an upstream. It names the user, and does not open the shop API. */
  accessTokenFor(sessionToken: string, issuer: string): Promise<string | null>
  /** Signs claims, given as JSON, as a type of token that is never taken for a credential. */
  sign(type: TokenType, claims: string, lifetimeSec: number): Promise<string>
  /** Checks another provider's token, so that the gateway starts without a JWT library. It reads no database. */
  verifyOutside(provider: TokenProvider, token: string, hostname: string): Promise<OutsideVerdict>
  /** A proof that the gateway serves an origin, which lets a sign-in return there. */
  vouchFor(origin: string): Promise<string>
  /** Where the pages of the public clients that may call the shop API are served. */
  browserOrigins(): Promise<string[]>
  /** Acts now on changes to users and shops, which it would otherwise find within a minute. */
  catchUp(): Promise<void>
  /** Ends the sign-in behind a session cookie, and with it every token issued under that sign-in. */
  signOut(sessionToken: string): Promise<void>
}
