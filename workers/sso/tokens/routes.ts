import { type Context, Hono } from 'hono'
import { cors } from 'hono/cors'
import { readForm } from '#shared/base/http/body.ts'
import { bearerToken, digestOf } from '#shared/identity/secrets.ts'
import { authenticateClient, type Client } from '../clients/clients.ts'
import { GRANT_TYPES, includesScope } from '../clients/metadata.ts'
import { issuerOf, type SsoApp } from '../context.ts'
import { addToDenylist } from '../denylist.ts'
import { askDirectory } from '../directory.ts'
import { answerOAuthError, NO_STORE, OAuthError, parametersOf } from '../oauth-error.ts'
import { endGrant, grantOfRefreshToken } from '../sessions/grants.ts'
import { GRANT_HANDLERS } from './grant-types.ts'
import { checkAccessToken, signAccessToken, signIdToken, TOKEN_LIFETIME_S, userClaims } from './tokens.ts'

export const tokenRoutes = new Hono<SsoApp>()
  .onError(answerOAuthError)
  .use('/token', cors())
  .use('/revoke', cors())
  .use('/userinfo', cors())
  .post('/token', async (c) => {
    const { client, params } = await clientRequest(c)
    const type = GRANT_TYPES.find((known) => known === params.grant_type)
    if (!type) throw new OAuthError('unsupported_grant_type', `grant_type must be one of: ${GRANT_TYPES.join(', ')}.`)
    if (!client.metadata.grant_types.includes(type))
      throw new OAuthError('unauthorized_client', `The client is not registered for ${type}.`)

    const now = Date.now()
    const { refreshToken, nonce, ...granted } = await GRANT_HANDLERS[type](client, params, now)
    const context = { ...granted, clientId: client.id, issuer: issuerOf(c), now }
    const tokens = {
      token_type: 'Bearer',
      access_token: await signAccessToken(context),
      id_token: includesScope(context.scope, 'openid') ? await signIdToken(context, client, nonce) : undefined,
      refresh_token: refreshToken,
      expires_in: TOKEN_LIFETIME_S,
      scope: context.scope,
    }
    return c.json(tokens, 200, NO_STORE)
  })
  .on(['GET', 'POST'], '/userinfo', async (c) => {
    const access = await checkAccessToken(bearerToken(c.req.header('authorization')) ?? '', Date.now())
    if (!access || !includesScope(access.claims.scope, 'openid'))
      throw new OAuthError('invalid_token', 'Send a valid access token with the scope openid.')
    return c.json(
      { ...userClaims(access.principal, access.claims.scope), permissions: access.principal.permissions },
      200,
      NO_STORE,
    )
  })
  .post('/introspect', async (c) => {
    const { client, token } = await tokenRequest(c)
    if (client.secretDigest === null) throw new OAuthError('invalid_client', 'A public client cannot introspect.')
    const facts = await introspect(client, token, Date.now())
    return c.json({ active: !!facts, ...facts }, 200, NO_STORE)
  })
  .post('/revoke', async (c) => {
    const { client, token } = await tokenRequest(c)
    const now = Date.now()
    const access = await checkAccessToken(token, now)
    const grant = access ? access.grant : (await grantOfRefreshToken(token, now))?.grant
    if (grant?.clientId === client.id) await endGrant(grant)
    else if (access?.claims.client_id === client.id) await addToDenylist(access.claims.jti, access.expiresAt, now)
    return c.body(null, 200)
  })

async function clientRequest(c: Context): Promise<{ client: Client; params: Record<string, string | undefined> }> {
  const params = parametersOf(await readForm(c.req.raw))
  return { client: await authenticateClient(c.req.header('authorization'), params), params }
}

async function tokenRequest(c: Context): Promise<{ client: Client; token: string }> {
  const { client, params } = await clientRequest(c)
  if (!params.token) throw new OAuthError('invalid_request', 'token is required.')
  return { client, token: params.token }
}

async function introspect(client: Client, token: string, now: number): Promise<object | undefined> {
  const access = await checkAccessToken(token, now)
  if (access) {
    const { claims, principal } = access
    // The platform's own services are sent other clients' tokens. A third party, or one shop's client, is not.
    const isConcerned = claims.client_id === client.id || !(client.metadata.third_party || client.metadata.merchant_id)
    return isConcerned
      ? {
          ...claims,
          token_type: 'Bearer',
          username: principal.name,
          roles: principal.roles,
          permissions: principal.permissions,
        }
      : undefined
  }
  const live = await grantOfRefreshToken(token, now)
  if (live?.grant.clientId !== client.id || live.grant.tokenDigest !== digestOf(token)) return undefined
  const principal = await askDirectory((directory) => directory.principalOf(live.session.userId))
  return principal
    ? {
        client_id: client.id,
        sub: principal.id,
        scope: live.grant.scope,
        exp: Math.floor(live.session.expiresAt / 1000),
      }
    : undefined
}
