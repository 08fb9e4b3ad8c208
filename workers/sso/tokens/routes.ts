import { type Context, Hono } from 'hono'
import { cors } from 'hono/cors'
import { readForm } from '#shared/base/http/body.ts'
import { bearerToken, digestOf } from '#shared/identity/secrets.ts'
import { authenticateClient, type Client } from '../clients/clients.ts'
import { GRANT_TYPES } from '../clients/metadata.ts'
import { includesScope, withoutScope } from '../clients/scopes.ts'
import { issuerOf, originOf, type SsoApp } from '../context.ts'
import { addToDenylist } from '../denylist.ts'
import { accountBehind } from '../directory.ts'
import { answerOAuthError, NO_STORE, OAuthError, parametersOf } from '../oauth-error.ts'
import { endGrant, grantOfRefreshToken } from '../sessions/grants.ts'
import { audiencesAskedFor, SHOP_AUDIENCE } from './audience.ts'
import { roleClaims, userClaims } from './claims.ts'
import { GRANT_HANDLERS } from './grant-types.ts'
import { checkAccessToken, signAccessToken, signIdToken, TOKEN_LIFETIME_S } from './tokens.ts'

export const tokenRoutes = new Hono<SsoApp>()
  .onError(answerOAuthError)
  .use('/token', cors())
  .use('/revoke', cors())
  .use('/userinfo', cors())
  .post('/token', async (c) => {
    const { client, params, form } = await clientRequest(c)
    const type = GRANT_TYPES.find((known) => known === params.grant_type)
    if (!type) throw new OAuthError('unsupported_grant_type', `grant_type must be one of: ${GRANT_TYPES.join(', ')}.`)
    if (!client.metadata.grant_types.includes(type))
      throw new OAuthError('unauthorized_client', `The client is not registered for ${type}.`)

    const request = {
      client,
      params,
      audiences: audiencesAskedFor(form, client.metadata, originOf(c)),
      now: Date.now(),
    }
    const { refreshToken, nonce, ...granted } = await GRANT_HANDLERS[type](request)
    const { live, audience } = granted
    const scope = audience === SHOP_AUDIENCE ? granted.scope : withoutScope(granted.scope, 'api')
    const context = { ...granted, scope, client, issuer: issuerOf(c), now: request.now }
    const tokens = {
      token_type: 'Bearer',
      access_token: await signAccessToken(context),
      id_token: live && includesScope(scope, 'openid') ? await signIdToken(context, live, nonce) : undefined,
      refresh_token: refreshToken,
      expires_in: TOKEN_LIFETIME_S,
      scope,
    }
    return c.json(tokens, 200, NO_STORE)
  })
  // It takes a token for any audience, since most clients come here with the only one that they have.
  .on(['GET', 'POST'], '/userinfo', async (c) => {
    const access = await checkAccessToken(await presentedToken(c), Date.now())
    if (!access || !includesScope(access.claims.scope, 'openid'))
      throw new OAuthError('invalid_token', 'Send a valid access token with the scope openid.')
    const { account, claims, live } = access
    const about = userClaims(account, claims.scope, live?.grant.askedClaims?.userinfo)
    return c.json({ ...about, permissions: account.principal.permissions }, 200, NO_STORE)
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
    const live = access ? access.live : await grantOfRefreshToken(token, now)
    if (live?.grant.clientId === client.id) await endGrant(live.grant)
    else if (access?.claims.client_id === client.id) await addToDenylist(access.claims.jti, access.expiresAt, now)
    return c.body(null, 200)
  })

/** RFC 6750 allows the header or a form's body, and only one of them. */
async function presentedToken(c: Context): Promise<string> {
  const inHeader = bearerToken(c.req.header('authorization'))
  const isForm =
    c.req.method === 'POST' && /^application\/x-www-form-urlencoded/i.test(c.req.header('content-type') ?? '')
  const inBody = isForm ? parametersOf(await readForm(c.req.raw)).access_token : undefined
  if (inHeader && inBody && inHeader !== inBody)
    throw new OAuthError('invalid_request', 'Send the token in the header or in the body, and not one in each.')
  return inHeader ?? inBody ?? ''
}

async function clientRequest(
  c: Context,
): Promise<{ client: Client; params: Record<string, string | undefined>; form: URLSearchParams }> {
  const form = await readForm(c.req.raw)
  const params = parametersOf(form)
  return { client: await authenticateClient(c.req.header('authorization'), params), params, form }
}

async function tokenRequest(c: Context): Promise<{ client: Client; token: string }> {
  const { client, params } = await clientRequest(c)
  if (!params.token) throw new OAuthError('invalid_request', 'token is required.')
  return { client, token: params.token }
}

async function introspect(client: Client, token: string, now: number): Promise<object | undefined> {
  const access = await checkAccessToken(token, now)
  if (access) {
    const { claims, account } = access
    const { name: username, permissions } = account.principal
    // The platform's own services are sent other clients' tokens. A third party, or one shop's client, is not.
    const isConcerned = claims.client_id === client.id || !(client.metadata.third_party || client.metadata.merchant_id)
    return isConcerned ? { ...claims, token_type: 'Bearer', username, ...roleClaims(account), permissions } : undefined
  }
  const live = await grantOfRefreshToken(token, now)
  if (live?.grant.clientId !== client.id || live.grant.tokenDigest !== digestOf(token)) return undefined
  const { grant, session } = live
  return (await accountBehind(session))
    ? { client_id: client.id, sub: session.userId, scope: grant.scope, exp: Math.floor(session.expiresAt / 1000) }
    : undefined
}
