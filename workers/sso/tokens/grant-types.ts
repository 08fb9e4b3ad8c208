import { type Client, principalOfClient } from '../clients/clients.ts'
import { type GRANT_TYPES, includesScope } from '../clients/metadata.ts'
import { askDirectory } from '../directory.ts'
import { OAuthError } from '../oauth-error.ts'
import {
  grantOfRefreshToken,
  issueRefreshToken,
  type LiveGrant,
  redeemCode,
  rotateRefreshToken,
} from '../sessions/grants.ts'
import type { TokenContext } from './tokens.ts'

type GrantResult = Pick<TokenContext, 'principal' | 'scope' | 'live'> & { refreshToken?: string; nonce?: string }
type GrantHandler = (client: Client, params: Record<string, string | undefined>, now: number) => Promise<GrantResult>

export const GRANT_HANDLERS: Record<(typeof GRANT_TYPES)[number], GrantHandler> = {
  async authorization_code(client, { code, code_verifier: codeVerifier, redirect_uri: redirectUri }, now) {
    if (!code || !codeVerifier || !redirectUri)
      throw new OAuthError('invalid_request', 'code, code_verifier and redirect_uri are all required.')
    const live = await redeemCode(client.id, { code, codeVerifier, redirectUri }, now)
    if (!live)
      throw new OAuthError(
        'invalid_grant',
        'The code is wrong, used or expired, or code_verifier or redirect_uri differs.',
      )
    const refreshToken = client.metadata.grant_types.includes('refresh_token')
      ? await issueRefreshToken(live.grant)
      : undefined
    return { ...(await userOf(live)), scope: live.grant.scope, nonce: live.grant.nonce ?? undefined, refreshToken }
  },

  async refresh_token(client, { refresh_token: token, scope }, now) {
    if (!token) throw new OAuthError('invalid_request', 'refresh_token is required.')
    const live = await grantOfRefreshToken(token, now)
    if (live?.grant.clientId !== client.id)
      throw new OAuthError('invalid_grant', 'The refresh token is wrong, or its sign-in has ended.')
    // All that can fail comes first: a client whose token was used up without an answer could never go on.
    const granted = { scope: narrowScope(live.grant.scope, scope), ...(await userOf(live)) }
    const refreshToken = await rotateRefreshToken(live.grant, token)
    if (!refreshToken)
      throw new OAuthError(
        'invalid_grant',
        'The refresh token was used before, so all tokens of its family are withdrawn.',
      )
    return { ...granted, refreshToken }
  },

  async client_credentials(client, { scope }) {
    if (!includesScope(client.metadata.scope, 'api'))
      throw new OAuthError('invalid_scope', 'The client is not registered for the scope api.')
    const principal = await principalOfClient(client)
    if (!principal)
      throw new OAuthError('unauthorized_client', "The client's merchant is disabled, or its role is gone.")
    return { principal, scope: narrowScope('api', scope) }
  },
}

async function userOf(live: LiveGrant): Promise<Pick<GrantResult, 'principal' | 'live'>> {
  const principal = await askDirectory((directory) => directory.principalOf(live.session.userId))
  if (!principal) throw new OAuthError('invalid_grant', 'The user can no longer sign in.')
  return { principal, live }
}

function narrowScope(held: string, wanted: string = held): string {
  if (!includesScope(held, wanted)) throw new OAuthError('invalid_scope', `scope must be within: ${held}.`)
  return wanted
}
