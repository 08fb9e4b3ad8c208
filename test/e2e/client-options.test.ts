import { createRemoteJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose'
import * as oidc from 'openid-client'
import { describe, expect, test } from 'vitest'
import { times, useUpstream } from '../support/http.ts'
import { invite } from '../support/people.ts'
import { route, routeFile } from '../support/routes.ts'
import {
  accessTokens,
  authorizationRequest,
  authorize,
  backOfficeVisitor,
  errorOf,
  idOf,
  REDIRECT_URI,
  registerClient,
  signIn,
  textOf,
  Visitor,
} from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const upstream = useUpstream()
/** Signed in by the first test that needs it, which spares the others a password hash. */
const visitor = new Visitor()

const manage = (method, path, body) => stack.call(method, `/sso${path}`, { token: stack.secrets.adminToken, body })
const shopStatus = async (token) => (await stack.call('GET', '/api/product', { token })).status
const asOwner = (client, parameters) => signIn(stack, client, 'owner', { visitor, ...parameters })
const callbackFor = async (client, parameters) =>
  (await authorize(stack, client, 'owner', { visitor, ...parameters })).callback
const refusalOf = async (client, parameters) => (await callbackFor(client, parameters)).searchParams.get('error')
const WITHOUT_PKCE = { code_challenge: '', code_challenge_method: '' }

function asFirstRelease(client) {
  const sql = "update clients set metadata = json_remove(metadata, '$.require_pkce', '$.resources') where id = ?"
  return stack.query('sso', sql, idOf(client))
}

describe('PKCE', () => {
  test('is optional for a new confidential client, checked when sent, and cannot be stripped', async () => {
    const client = await registerClient(stack)
    const redeem = async (parameters, isVerifierSent) => {
      const { callback, checks } = await authorize(stack, client, 'owner', { visitor, ...parameters })
      const pkceCodeVerifier = isVerifierSent ? checks.pkceCodeVerifier : undefined
      return errorOf(oidc.authorizationCodeGrant(client, callback, { ...checks, pkceCodeVerifier }))
    }
    expect([await redeem(WITHOUT_PKCE, false), await redeem({}, true)]).toEqual(['accepted', 'accepted'])
    expect([await redeem(WITHOUT_PKCE, true), await redeem({}, false)]).toEqual(['invalid_grant', 'invalid_grant'])
  })

  test.each([
    { token_endpoint_auth_method: 'none', require_pkce: false },
    { application_type: 'native' },
    { require_pkce: true },
  ])('is required of a client with %j', async (metadata) => {
    const client = await registerClient(stack, metadata)
    expect(await refusalOf(client, WITHOUT_PKCE)).toBe('invalid_request')
    expect((await manage('GET', `/register/${idOf(client)}`)).json.require_pkce).toBe(true)
  })

  test('stays on for a client of the first release, and a PUT that omits it changes nothing', async () => {
    const client = await registerClient(stack)
    await asFirstRelease(client)
    const put = async (more) => {
      await manage('PUT', `/register/${idOf(client)}`, { redirect_uris: [REDIRECT_URI], ...more })
      return refusalOf(client, WITHOUT_PKCE)
    }
    expect([await put(), await put({ require_pkce: false }), await put()]).toEqual(['invalid_request', null, null])
  })
})

describe('claims', () => {
  test('follow the scopes, and say how the user signed in', async () => {
    const fields = { givenName: 'Night', familyName: 'Desk', email: 'night@example.com', sex: 'other' }
    const { username } = await invite(stack, (await accessTokens(stack, 'owner')).owner, fields)
    const client = await registerClient(stack)
    const tokens = await signIn(stack, client, username, { scope: 'openid profile email' })
    const expected = {
      name: 'Night Desk',
      given_name: 'Night',
      family_name: 'Desk',
      gender: 'other',
      email: 'night@example.com',
      email_verified: false,
      updated_at: expect.any(Number),
      role_ids: ['clerk'],
    }
    expect(tokens.claims()).toMatchObject({ ...expected, acr: '1', amr: ['pwd'] })
    expect(await oidc.fetchUserInfo(client, tokens.access_token, tokens.claims().sub)).toMatchObject(expected)
    expect((await asOwner(client, { scope: 'openid' })).claims()).not.toHaveProperty('name')
  })

  test('can be asked for by name, within what the client is registered for', async () => {
    const client = await registerClient(stack, { scope: 'openid profile' })
    const claims = JSON.stringify({
      userinfo: { name: { essential: true }, email: null },
      id_token: { zoneinfo: null },
    })
    const tokens = await asOwner(client, { scope: 'openid', claims })
    const userinfo = await oidc.fetchUserInfo(client, tokens.access_token, tokens.claims().sub)
    expect([userinfo.name, userinfo.email, userinfo.zoneinfo]).toEqual(['owner', undefined, undefined])
    expect([tokens.claims().name, typeof tokens.claims().zoneinfo]).toEqual([undefined, 'string'])
  })

  test("asked for by name need a third party's user to agree", async () => {
    const client = await registerClient(stack, { third_party: true })
    await asOwner(await registerClient(stack))
    const open = async (more) => visitor.open((await authorizationRequest(client, { scope: 'openid', ...more })).url)
    await visitor.submit(await open(), { answer: 'allow' })
    expect(textOf(await open({ claims: '{"id_token":{"email":null}}' }))).toContain('See your email address')
  })

  test.each([
    ['{"id_token":', 'invalid_request'],
    ['{"id_token":{"acr":{"essential":true,"values":["gold"]}}}', 'unmet_authentication_requirements'],
    ['{"id_token":{"sub":{"value":"demo-clerk"}}}', 'access_denied'],
    ['{"id_token":{"sub":{"value":"demo-owner"},"acr":{"values":["gold"]}}}', null],
  ])('as %s end in the error %s', async (claims, error) => {
    expect(await refusalOf(await registerClient(stack), { claims })).toBe(error)
  })

  test("are given for a token in a form's body", async () => {
    const { access_token } = await asOwner(await registerClient(stack))
    const headers = { 'content-type': 'application/x-www-form-urlencoded' }
    const post = (token) =>
      stack.call('POST', '/sso/userinfo', { token, headers, body: `access_token=${access_token}` })
    expect([(await post()).json.sub, (await post('another')).json.error]).toEqual(['demo-owner', 'invalid_request'])
  })
})

describe('a native application', () => {
  const redirect_uris = ['http://127.0.0.1/done', 'http://[::1]:1/done', 'com.example.till:/done']

  test.each(['http://127.0.0.1:51004/done', 'http://[::1]:61023/done', 'com.example.till:/done'])(
    'gets its tokens through %s',
    async (redirect_uri) => {
      const client = await registerClient(stack, { token_endpoint_auth_method: 'none', redirect_uris })
      const { callback, checks } = await authorize(stack, client, 'owner', { visitor, redirect_uri })
      expect(callback.href.split('?')[0]).toBe(redirect_uri)
      expect(await shopStatus((await oidc.authorizationCodeGrant(client, callback, checks)).access_token)).toBe(200)
    },
  )

  test('is the only kind whose port may differ, or that may have a scheme', async () => {
    const { url } = await authorizationRequest(await registerClient(stack), {
      redirect_uri: 'http://127.0.0.1:2/callback',
    })
    expect((await visitor.open(url)).status).toBe(400)
    for (const body of [{ redirect_uris }, { application_type: 'native', redirect_uris: ['javascript:/alert(1)'] }])
      expect((await manage('POST', '/register', body)).json.error).toBe('invalid_redirect_uri')
  })
})

describe('a token for another API', () => {
  const [STOCK, BILLING] = ['https://stock.example.com', 'urn:example:billing']
  const metadata = { scope: 'openid api stock:read stock:write', resources: [STOCK, BILLING] }

  test('is checked by that API alone, and does not open the shop API', async () => {
    const client = await registerClient(stack, metadata)
    const { access_token, refresh_token } = await asOwner(client, { scope: 'openid api stock:read', resource: STOCK })
    const keys = createRemoteJWKSet(new URL(`${stack.url}/sso/jwks`))
    const { payload } = await jwtVerify(access_token, keys, {
      issuer: `${stack.url}/sso`,
      audience: STOCK,
      typ: 'at+jwt',
    })
    expect(payload).toMatchObject({ scope: 'openid stock:read', roles: ['Owner'], role_ids: ['owner'], acr: '1' })
    expect(await shopStatus(access_token)).toBe(401)
    expect((await stack.call('GET', '/sso/providers', { token: access_token })).status).toBe(401)
    expect((await oidc.fetchUserInfo(client, access_token, 'demo-owner')).sub).toBe('demo-owner')
    for (const resource of [BILLING, `${stack.url}/api`])
      expect(await errorOf(oidc.refreshTokenGrant(client, refresh_token, { resource }))).toBe('invalid_target')
    expect(decodeJwt((await oidc.refreshTokenGrant(client, refresh_token)).access_token).aud).toBe(STOCK)
  })

  test('is had by default or on a refresh, beside one for the shop API', async () => {
    const client = await registerClient(stack, { ...metadata, default_resource: BILLING })
    const first = await asOwner(client)
    const second = await oidc.refreshTokenGrant(client, first.refresh_token, { resource: `${stack.url}/api` })
    expect([decodeJwt(first.access_token).aud, await shopStatus(second.access_token)]).toEqual([BILLING, 200])
    expect(decodeJwt(second.access_token)).not.toHaveProperty('roles')
  })

  test('must be for a registered one, though the first release ignored the parameter', async () => {
    const client = await registerClient(stack)
    expect(await refusalOf(client, { resource: STOCK })).toBe('invalid_target')
    await asFirstRelease(client)
    const operator = await backOfficeVisitor(stack, 'operator')
    const form = {
      client_name: 'Renamed',
      grant_types: 'authorization_code',
      redirect_uris: REDIRECT_URI,
      scope: 'api',
      custom_scopes: 'openid',
    }
    expect(
      (await operator.submit(await operator.open(`${stack.url}/_admin/clients/${idOf(client)}`), form)).url,
    ).toMatch(/clients$/)
    expect(await shopStatus((await asOwner(client, { resource: STOCK })).access_token)).toBe(200)
  })

  test("that a third party gains needs its users' consent again", async () => {
    const registration = { ...metadata, redirect_uris: [REDIRECT_URI], third_party: true, resources: [STOCK] }
    const client = await registerClient(stack, registration)
    await asOwner(await registerClient(stack))
    const { url, checks } = await authorizationRequest(client)
    const allowed = await visitor.submit(await visitor.open(url), { answer: 'allow' })
    const { refresh_token } = await oidc.authorizationCodeGrant(client, new URL(allowed.headers.location), checks)
    await manage('PUT', `/register/${idOf(client)}`, { ...registration, resources: [STOCK, BILLING] })
    expect(await errorOf(oidc.refreshTokenGrant(client, refresh_token, { resource: BILLING }))).toBe('invalid_grant')
    expect(textOf(await visitor.open(url))).toContain(`Call ${BILLING}`)
  })

  test('can be had by a service that has no shop', async () => {
    const service = await registerClient(stack, { ...metadata, grant_types: ['client_credentials'] })
    const { access_token, scope } = await oidc.clientCredentialsGrant(service, { resource: STOCK })
    expect([scope, await shopStatus(access_token)]).toEqual(['stock:read stock:write', 401])
    expect((await oidc.tokenIntrospection(service, access_token)).aud).toBe(STOCK)
    expect(await errorOf(oidc.clientCredentialsGrant(service))).toBe('invalid_target')
  })

  test('passes through the gateway without counting as an invalid credential', async () => {
    await stack.publish(['routes/stock', routeFile([route('stock', upstream.url)])])
    const client = await registerClient(stack, { ...metadata, grant_types: ['client_credentials'] })
    const headers = { 'cf-connecting-ip': '198.51.100.7' }
    const tokens = await times(110, () => oidc.clientCredentialsGrant(client, { resource: STOCK }))
    await Promise.all(tokens.map(({ access_token: token }) => stack.call('GET', '/stock/x', { token, headers })))
    expect(upstream.last.headers.authorization).toMatch(/^Bearer ey/)
    const { access_token: token } = await asOwner(await registerClient(stack))
    expect((await stack.call('GET', '/api/product', { token, headers })).status).toBe(200)
  })

  test('with the typ JWT still never passes for an ID token, nor the other way round', async () => {
    const client = await registerClient(stack, { ...metadata, access_token_typ: 'JWT' })
    const [shop, stock] = [await asOwner(client), await asOwner(client, { resource: STOCK })]
    expect([shop, stock].map(({ access_token }) => decodeProtectedHeader(access_token).typ)).toEqual(['JWT', 'JWT'])
    expect(await Promise.all([shop.access_token, stock.access_token, shop.id_token].map(shopStatus))).toEqual([
      200, 401, 401,
    ])
    expect((await stack.call('GET', '/sso/userinfo', { token: shop.id_token })).status).toBe(401)
    expect((await oidc.tokenIntrospection(client, shop.id_token)).active).toBe(false)
    expect(textOf(await visitor.open(`${stack.url}/sso/logout?id_token_hint=${shop.access_token}`))).toContain(
      'Sign out?',
    )
  })

  test('with the longest scope allowed is still short enough for the gateway', async () => {
    const scope = `openid api ${'s'.repeat(589)}`
    const client = await registerClient(stack, { scope, access_token_typ: 'JWT' })
    expect(await shopStatus((await asOwner(client, { scope })).access_token)).toBe(200)
    expect((await manage('POST', '/register', { redirect_uris: [REDIRECT_URI], scope: `${scope}s` })).status).toBe(400)
  })
})

test('the shop API answers CORS for the origins of public clients alone, and never with cookies', async () => {
  const spa = await registerClient(stack, {
    token_endpoint_auth_method: 'none',
    redirect_uris: ['https://spa.example.com/in'],
  })
  await registerClient(stack, { redirect_uris: ['https://server.example.com/in'] })
  const asking = { 'access-control-request-method': 'PATCH', 'access-control-request-headers': 'authorization' }
  const preflight = (origin, path = '/api/product/x') => stack.call('OPTIONS', path, { headers: { origin, ...asking } })
  const origin = 'https://spa.example.com'

  await expect.poll(async () => (await preflight(origin)).status).toBe(204)
  expect((await preflight(origin, '/api/order')).headers).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-headers': 'authorization',
  })
  const { headers, status } = await stack.call('GET', '/api/order', { headers: { origin } })
  expect([status, headers['access-control-allow-origin'], headers['access-control-allow-credentials']]).toEqual([
    401,
    origin,
    undefined,
  ])
  for (const answer of [
    await preflight('https://server.example.com'),
    await preflight(origin, '/shop/products'),
    await stack.call('GET', '/api/order', { headers: { origin: 'https://other.example.com' } }),
  ])
    expect(answer.headers).not.toHaveProperty('access-control-allow-origin')

  await manage('DELETE', `/register/${idOf(spa)}`)
  await expect.poll(async () => (await preflight(origin)).json.code).toBe('cors_refused')
})
