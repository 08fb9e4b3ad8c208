import type { Account } from '#shared/contracts/directory.ts'
import { accountOfClient, type Client } from '../clients/clients.ts'
import { type GRANT_TYPES, requiresPkce } from '../clients/metadata.ts'
import { commonScope, customScopesOf, includesScope, withoutScope } from '../clients/scopes.ts'
import { accountBehind } from '../directory.ts'
import { OAuthError } from '../oauth-error.ts'
import {
  type Grant,
  grantOfRefreshToken,
  issueRefreshToken,
  type LiveGrant,
  redeemCode,
  rotateRefreshToken,
} from '../sessions/grants.ts'
import { keepOffline, takeOffline } from '../sessions/offline.ts'
import { chooseAudience, SHOP_AUDIENCE } from './audience.ts'
import type { TokenContext } from './tokens.ts'

export interface TokenRequest {
  client: Client
  params: Record<string, string | undefined>
  audiences: string[]
  now: number
}

type GrantResult = Pick<TokenContext, 'account' | 'audience' | 'scope' | 'live'> & {
  refreshToken?: string
  nonce?: string
}

export const GRANT_HANDLERS: Record<(typeof GRANT_TYPES)[number], (request: TokenRequest) => Promise<GrantResult>> = {
  async authorization_code({ client, params, audiences, now }) {
    const { code, code_verifier: codeVerifier, redirect_uri: redirectUri } = params
    if (!code || !redirectUri) throw new OAuthError('invalid_request', 'code and redirect_uri are both required.')
    if (!codeVerifier && requiresPkce(client.metadata))
      throw new OAuthError('invalid_request', 'code_verifier is required.')
    const redeemed = await redeemCode(client.id, { code, codeVerifier, redirectUri }, now)
    if (!redeemed)
      throw new OAuthError(
        'invalid_grant',
        'The code is wrong, used or expired, or code_verifier or redirect_uri does not match the authorization request.',
      )
    const { grant } = redeemed
    const audience = chooseAudience(client.metadata, audiences, grant.askedResources ?? [])
    const account = await userOf(redeemed)
    const live = includesScope(grant.scope, 'offline_access') ? await takeOffline(redeemed, now) : redeemed
    const refreshToken = client.metadata.grant_types.includes('refresh_token')
      ? await issueRefreshToken(grant)
      : undefined
    return { account, live, audience, scope: grant.scope, nonce: grant.nonce ?? undefined, refreshToken }
  },

  async refresh_token({ client, params: { refresh_token: token, scope: wanted }, audiences, now }) {
    if (!token) throw new OAuthError('invalid_request', 'refresh_token is required.')
    const live = await grantOfRefreshToken(token, now)
    if (live?.grant.clientId !== client.id)
      throw new OAuthError('invalid_grant', 'The refresh token is wrong, or its sign-in has ended.')
    // All that can fail comes first, so that a refusal uses up no token.
    const scope = refreshedScope(live.grant, client, wanted)
    const audience = chooseAudience(client.metadata, audiences, live.grant.askedResources ?? [])
    const [account] = await Promise.all([userOf(live), keepOffline(live.session, now)])
    const refreshToken = await rotateRefreshToken(live.grant, token, now)
    if (!refreshToken)
      throw new OAuthError(
        'invalid_grant',
        'The refresh token was used before, so all tokens of its family are withdrawn.',
      )
    return { account, live, audience, scope, refreshToken }
  },

  async client_credentials({ client, params: { scope: wanted }, audiences }) {
    const { metadata } = client
    const audience = chooseAudience(metadata, audiences, [])
    const [api, custom] = [commonScope(metadata.scope, 'api'), customScopesOf(metadata.scope).join(' ')]
    if (audience === SHOP_AUDIENCE && !metadata.merchant_id)
      throw new OAuthError('invalid_target', 'The client acts in no shop, so it must name one of its resources.')
    if (audience === SHOP_AUDIENCE && !api && !custom)
      throw new OAuthError('invalid_scope', 'The client is not registered for the scope api.')
    const account = await accountOfClient(client)
    if (!account) throw new OAuthError('unauthorized_client', "The client's merchant is disabled, or its role is gone.")
    const held = `${api} ${custom}`.trim()
    if (!includesScope(held, wanted ?? '')) throw beyond(held)
    return { account, audience, scope: commonScope(held, wanted ?? ((audience === SHOP_AUDIENCE && api) || custom)) }
  },
}

async function userOf({ session }: LiveGrant): Promise<Account> {
  const account = await accountBehind(session)
  if (!account) throw new OAuthError('invalid_grant', 'The user can no longer sign in.')
  return account
}

/** Many libraries repeat the scope that they first asked for, though part of it was never granted. */
function refreshedScope({ scope: held, askedScope }: Grant, { metadata }: Client, wanted: string = held): string {
  const neverGranted = askedScope ?? withoutScope(wanted, metadata.scope)
  const scope = commonScope(held, wanted)
  if (!scope || !includesScope(`${held} ${neverGranted}`, wanted)) throw beyond(held)
  return scope
}

function beyond(held: string): OAuthError {
  return new OAuthError('invalid_scope', `scope must be within: ${held}.`)
}
