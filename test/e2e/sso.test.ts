import * as oidc from 'openid-client'
import { beforeAll, describe, expect, test } from 'vitest'
import { statusesOf, times } from '../support/http.ts'
import {
  authorizationRequest,
  authorize,
  backOfficeVisitor,
  REDIRECT_URI,
  registerClient,
  signIn,
  Visitor,
} from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ copies: 2, fresh: true })
let client

beforeAll(async () => {
  client = await registerClient(stack)
})

const shopStatus = async (token) => (await stack.call('GET', '/api/product', { token })).status

function redeem({ callback, checks }, changes) {
  const { client_id, client_secret } = client.clientMetadata()
  const form = {
    grant_type: 'authorization_code',
    code: callback.searchParams.get('code'),
    code_verifier: checks.pkceCodeVerifier,
  }
  const body = new URLSearchParams({
    ...form,
    redirect_uri: REDIRECT_URI,
    client_id,
    client_secret,
    ...changes,
  }).toString()
  return stack.call('POST', '/sso/token', { body })
}

describe('the authorization code flow', () => {
  test('gives openid-client an ID token and userinfo, whatever the case of the name', async () => {
    const tokens = await signIn(stack, client, '  OWNER ')
    expect(tokens.claims()).toMatchObject({ iss: `${stack.url}/sso`, preferred_username: 'owner' })
    expect(await oidc.fetchUserInfo(client, tokens.access_token, tokens.claims().sub)).toMatchObject({
      merchant_name: 'Harbour Supply',
    })
    expect([await shopStatus(tokens.access_token), await shopStatus(tokens.id_token)]).toEqual([200, 401])
  })

  test('works for a public client, and opens the shop API only with the scope api', async () => {
    const publicClient = await registerClient(stack, { token_endpoint_auth_method: 'none' })
    const tokens = await signIn(stack, publicClient, 'owner', { scope: 'openid' })
    expect(await shopStatus(tokens.access_token)).toBe(401)
  })

  test('lets one of many simultaneous uses of a code succeed', async () => {
    const authorization = await authorize(stack, client, 'owner')
    expect(statusesOf(await times(20, () => redeem(authorization)))).toEqual({ 200: 1, 400: 19 })
  })

  test('refuses a code with the wrong verifier, address or secret, and does not spend it', async () => {
    const authorization = await authorize(stack, client, 'owner')
    expect((await redeem(authorization, { code_verifier: 'x'.repeat(43) })).json.error).toBe('invalid_grant')
    expect((await redeem(authorization, { redirect_uri: `${REDIRECT_URI}/` })).json.error).toBe('invalid_grant')
    expect((await redeem(authorization, { client_secret: 'wrong' })).json.error).toBe('invalid_client')
    expect((await redeem(authorization, { client_id: 'back-office' })).json.error).toBe('invalid_client')
    expect((await redeem(authorization)).status).toBe(200)
  })

  test('refuses a token whose claims were altered', async () => {
    const [header, , signature] = (await signIn(stack, client, 'clerk')).access_token.split('.')
    const [, ownersClaims] = (await signIn(stack, client, 'owner')).access_token.split('.')
    expect(await shopStatus([header, ownersClaims, signature].join('.'))).toBe(401)
  })

  test('never redirects to an address that is not registered, and takes PKCE with S256 alone', async () => {
    const elsewhere = await authorizationRequest(client, { redirect_uri: `${REDIRECT_URI}/../x` })
    const refused = await new Visitor().open(elsewhere.url)
    expect([refused.status, refused.headers.location]).toEqual([400, undefined])
    const { callback } = await authorize(stack, client, 'owner', { code_challenge_method: 'plain' })
    expect(callback.searchParams.get('error')).toBe('invalid_request')
  })

  test('refuses to register an address that would leak codes', async () => {
    const body = { redirect_uris: ['http://shop.example/callback'] }
    const answer = await stack.call('POST', '/sso/register', { token: stack.secrets.adminToken, body })
    expect(answer.json).toMatchObject({
      error: 'invalid_redirect_uri',
      error_description: expect.stringContaining('redirect_uris[0]'),
    })
  })
})

describe('the sign-in form', () => {
  test('answers a wrong password and an unknown name alike', async () => {
    const visitor = new Visitor()
    const page = await visitor.open(`${stack.url}/shop`)
    const wrong = await visitor.submit(page, { username: 'owner', password: 'no' })
    const unknown = await visitor.submit(page, { username: 'other', password: 'no' })
    expect([wrong.status, wrong.text.replace('value="owner"', 'value="other"')]).toEqual([400, unknown.text])
  })

  test('cannot be submitted from another browser or origin', async () => {
    const visitor = new Visitor()
    const page = await visitor.open(`${stack.url}/shop`)
    const fields = { username: 'owner', password: stack.secrets.demoPassword }
    expect((await new Visitor().submit(page, fields)).status).toBe(403)
    expect((await visitor.submit(page, fields, { origin: 'http://127.0.0.1:1' })).status).toBe(403)
  })
})

describe("the back office's session", () => {
  test('returns to the page that was asked for', async () => {
    const visitor = new Visitor()
    const page = await visitor.open(`${stack.url}/shop/orders?limit=5`)
    const landed = await visitor.submit(page, { username: 'owner', password: stack.secrets.demoPassword })
    expect([landed.status, landed.url]).toEqual([200, `${stack.url}/shop/orders?limit=5`])
  })

  test("cannot be planted with another person's code", async () => {
    const intruder = await backOfficeVisitor(stack, 'rival')
    intruder.cookies.delete('breakwater_session')
    const toAuthorize = await intruder.send('GET', `${stack.url}/shop`)
    const callback = (await intruder.send('GET', toAuthorize.headers.location)).headers.location
    const victim = new Visitor()
    await victim.open(`${stack.url}/shop`)
    expect((await victim.send('GET', callback)).status).toBe(400)
    expect(victim.cookies.has('breakwater_session')).toBe(false)
  })

  test('does not act for a page of another origin', async () => {
    const visitor = await backOfficeVisitor(stack, 'owner')
    const body = { sku: 'CSRF', name: 'x', price: 1, stock: 1 }
    const post = (site) =>
      stack.call('POST', '/api/product', { body, headers: { cookie: visitor.cookie, 'sec-fetch-site': site } })
    expect((await post('same-site')).json.code).toBe('cross_site_request')
    expect((await post('same-origin')).status).toBe(201)
  })

  test('ends on every gateway at sign-out, with the tokens issued under it', async () => {
    const visitor = await backOfficeVisitor(stack, 'owner')
    const { access_token: token } = await signIn(stack, client, 'owner', { visitor })
    const { cookie } = visitor
    const statuses = async () => [
      (await fetch(`${stack.urls[1]}/api/product`, { headers: { cookie } })).status,
      await shopStatus(token),
    ]
    expect(await statuses()).toEqual([200, 200])
    await visitor.send('POST', `${stack.url}/sso/sign-out`)
    await expect.poll(statuses).toEqual([401, 401])
  })
})

test('keys are stored sealed, and passwords as scrypt hashes', async () => {
  const [key] = await stack.query('sso', 'select * from signing_keys')
  expect(key.sealed_private_key.split('.')).toHaveLength(5)
  expect(JSON.parse(key.public_jwk)).not.toHaveProperty('d')
  expect((await stack.query('sso', 'select password_hash from credentials'))[0].password_hash).toMatch(
    /^scrypt\$16384\$8\$5\$/,
  )
})
