import { createRemoteJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose'
import * as oidc from 'openid-client'
import { beforeAll, describe, expect, test } from 'vitest'
import { times, useUpstream } from '../support/http.ts'
import {
  authorizationRequest,
  authorize,
  errorOf,
  idOf,
  REDIRECT_URI,
  registerClient,
  signIn,
  Visitor,
} from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const listener = useUpstream()
let client

beforeAll(async () => {
  client = await registerClient(stack, { post_logout_redirect_uris: [REDIRECT_URI] })
})

const manage = (method, path, body) => stack.call(method, `/sso${path}`, { token: stack.secrets.adminToken, body })
const isActive = async (token, asker = client) => (await oidc.tokenIntrospection(asker, token)).active

describe('refresh tokens', () => {
  test('rotate, may narrow the scope, and end their family when one is used again', async () => {
    const first = await signIn(stack, client, 'owner')
    expect(await errorOf(oidc.refreshTokenGrant(client, first.refresh_token, { scope: 'openid email' }))).toBe(
      'invalid_scope',
    )
    const second = await oidc.refreshTokenGrant(client, first.refresh_token, { scope: 'openid' })
    const third = await oidc.refreshTokenGrant(client, second.refresh_token)
    expect([second.scope, third.scope, third.claims().auth_time]).toEqual([
      'openid',
      'openid api',
      first.claims().auth_time,
    ])
    expect([await isActive(first.refresh_token), await isActive(third.refresh_token)]).toEqual([false, true])

    expect(await errorOf(oidc.refreshTokenGrant(client, first.refresh_token))).toBe('invalid_grant')
    expect([
      await errorOf(oidc.refreshTokenGrant(client, third.refresh_token)),
      await isActive(third.access_token),
    ]).toEqual(['invalid_grant', false])
  })

  test('give each of 20 simultaneous uses an answer that works', async () => {
    const { refresh_token } = await signIn(stack, client, 'owner')
    const answers = await times(20, () => oidc.refreshTokenGrant(client, refresh_token))
    expect(new Set(answers.map((answer) => answer.refresh_token)).size).toBe(1)
    expect(await Promise.all(answers.map(({ access_token }) => isActive(access_token)))).not.toContain(false)
    expect(await errorOf(oidc.refreshTokenGrant(client, answers[0].refresh_token))).toBe('accepted')
  })

  test('can be repeated for 30 s from their first use, and end their family after that', async () => {
    const first = await signIn(stack, client, 'owner')
    const lost = await oidc.refreshTokenGrant(client, first.refresh_token)
    const repeatAfter = async (ms) => {
      await stack.query('sso', 'update grants set rotated_at = rotated_at - ?', ms)
      return errorOf(oidc.refreshTokenGrant(client, first.refresh_token))
    }
    expect([await repeatAfter(20_000), await repeatAfter(10_000)]).toEqual(['accepted', 'invalid_grant'])
    expect(await errorOf(oidc.refreshTokenGrant(client, lost.refresh_token))).toBe('invalid_grant')
  })

  test('take the scope that was first asked for, and give the part that was granted', async () => {
    const scope = 'openid offline_access phone api'
    const first = await signIn(stack, client, 'owner', { scope })
    const second = await oidc.refreshTokenGrant(client, first.refresh_token, { scope })
    expect([first.scope, second.scope]).toEqual(['openid api', 'openid api'])
    for (const beyond of ['openid address', 'phone'])
      expect(await errorOf(oidc.refreshTokenGrant(client, second.refresh_token, { scope: beyond }))).toBe(
        'invalid_scope',
      )

    // The first release did not note what was asked for.
    await stack.query('sso', 'update grants set asked_scope = null')
    expect((await oidc.refreshTokenGrant(client, second.refresh_token, { scope })).scope).toBe('openid api')
  })

  test('are used and revoked by their own client alone', async () => {
    const other = await registerClient(stack, { third_party: true })
    const { refresh_token, access_token } = await signIn(stack, client, 'owner')
    expect(await errorOf(oidc.refreshTokenGrant(other, refresh_token))).toBe('invalid_grant')
    await oidc.tokenRevocation(other, refresh_token)
    expect([await isActive(access_token), await isActive(access_token, other)]).toEqual([true, false])
    await oidc.tokenRevocation(client, refresh_token)
    expect(await isActive(access_token)).toBe(false)
  })
})

test('client credentials act in one shop with one role, until they are revoked', async () => {
  const metadata = { grant_types: ['client_credentials'], merchant_id: 'demo-tea', role_id: 'storefront' }
  const storefront = await registerClient(stack, metadata)
  const { access_token: token, refresh_token, id_token } = await oidc.clientCredentialsGrant(storefront)
  expect([refresh_token, id_token]).toEqual([undefined, undefined])
  expect((await stack.call('GET', '/api/me', { token })).json).toMatchObject({
    kind: 'client',
    merchant: { id: 'demo-tea' },
    roles: ['Storefront'],
  })
  expect([
    (await stack.call('GET', '/api/product', { token })).status,
    (await stack.call('GET', '/api/user', { token })).status,
  ]).toEqual([200, 403])
  await oidc.tokenRevocation(storefront, token)
  expect(await isActive(token)).toBe(false)

  expect(await errorOf(oidc.clientCredentialsGrant(client))).toBe('unauthorized_client')
  for (const wrong of [{ role_id: 'operator' }, { merchant_id: 'none' }, { token_endpoint_auth_method: 'none' }]) {
    expect((await manage('POST', '/register', { ...metadata, ...wrong })).json.error).toBe('invalid_client_metadata')
  }
})

test('prompt, max_age and login_hint decide whether the form is shown', async () => {
  const visitor = new Visitor()
  const open = async (parameters) => visitor.open((await authorizationRequest(client, parameters)).url)
  expect((await open({ prompt: 'none' })).headers.location).toContain('error=login_required')
  expect((await open({ login_hint: 'cl"erk' })).text).toContain('value="cl&quot;erk"')
  const first = await signIn(stack, client, 'clerk', { visitor })
  const cookie = visitor.cookies.get('breakwater_sso')
  const statuses = []
  for (const parameters of [{ prompt: 'none' }, { max_age: 600 }, { max_age: 0 }, { prompt: 'login' }])
    statuses.push((await open(parameters)).status)
  expect(statuses).toEqual([303, 303, 200, 200])

  await signIn(stack, client, 'clerk', { visitor, prompt: 'login' })
  expect([visitor.cookies.get('breakwater_sso') === cookie, await isActive(first.access_token)]).toEqual([false, true])
  await signIn(stack, client, 'rival', { visitor, prompt: 'login' })
  expect(await isActive(first.access_token)).toBe(false)
})

test('a third party gets nothing until the user agrees, and loses it when they withdraw', async () => {
  const stranger = await registerClient(stack, { third_party: true, client_name: 'Ledger <b>' })
  const visitor = new Visitor()
  await authorize(stack, client, 'owner', { visitor })
  const ask = async (parameters, answer) => {
    const { url, checks } = await authorizationRequest(stranger, { scope: 'openid', ...parameters })
    const page = await visitor.open(url)
    const last = answer ? await visitor.submit(page, { answer }) : page
    return last.status === 200
      ? last.text
      : oidc.authorizationCodeGrant(stranger, new URL(last.headers.location), checks)
  }
  expect(await ask()).toContain('Allow Ledger &lt;b&gt;?')
  expect([await errorOf(ask({ prompt: 'none' })), await errorOf(ask({}, 'deny'))]).toEqual([
    'consent_required',
    'access_denied',
  ])
  const { access_token } = await ask({}, 'allow')
  expect([await errorOf(ask({ prompt: 'none' })), await errorOf(ask({ prompt: 'none', scope: 'openid api' }))]).toEqual(
    ['accepted', 'consent_required'],
  )

  await visitor.submit(await visitor.open(`${stack.url}/sso/account`), {})
  expect([await isActive(access_token), await errorOf(ask({ prompt: 'none' }))]).toEqual([false, 'consent_required'])
})

describe('logout', () => {
  test('by one client is announced to the others', async () => {
    const other = await registerClient(stack, { backchannel_logout_uri: `${listener.url}/logout` })
    const visitor = new Visitor()
    const [mine, theirs] = [
      await signIn(stack, client, 'owner', { visitor }),
      await signIn(stack, other, 'owner', { visitor }),
    ]
    const url = oidc.buildEndSessionUrl(client, {
      id_token_hint: mine.id_token,
      post_logout_redirect_uri: REDIRECT_URI,
      state: 's',
    })
    expect((await visitor.open(url.href)).headers.location).toBe(`${REDIRECT_URI}?state=s`)

    await expect.poll(() => listener.last?.body).toBeTruthy()
    const keys = createRemoteJWKSet(new URL(`${stack.url}/sso/jwks`))
    const { payload } = await jwtVerify(new URLSearchParams(listener.last.body).get('logout_token'), keys, {
      typ: 'logout+jwt',
      audience: idOf(other),
      issuer: `${stack.url}/sso`,
    })
    expect([payload.sid, Object.keys(payload.events), await isActive(theirs.access_token)]).toEqual([
      theirs.claims().sid,
      ['http://schemas.openid.net/event/backchannel-logout'],
      false,
    ])
  })

  test('asks first without a hint, and never redirects to a stranger', async () => {
    const visitor = new Visitor()
    const { access_token, id_token } = await signIn(stack, client, 'owner', { visitor })
    const astray = await visitor.open(
      oidc.buildEndSessionUrl(client, { id_token_hint: id_token, post_logout_redirect_uri: `${REDIRECT_URI}/x` }).href,
    )
    const question = await visitor.open(`${stack.url}/sso/logout`)
    expect([astray.status, question.status, await isActive(access_token)]).toEqual([400, 200, true])
    expect([
      (await visitor.submit(question, {})).text.includes('You are signed out'),
      await isActive(access_token),
    ]).toEqual([true, false])
  })
})

test('keys rotate without signing anyone out, and clients know the next key beforehand', async () => {
  const elliptic = await registerClient(stack, { id_token_signed_response_alg: 'ES256' })
  const before = await signIn(stack, elliptic, 'owner')
  const { signing } = (await manage('POST', '/keys/rotate')).json
  // This client still holds the keys that it fetched before the rotation.
  const after = await oidc.refreshTokenGrant(elliptic, before.refresh_token)
  expect(decodeProtectedHeader(after.id_token)).toMatchObject({ alg: 'ES256', kid: signing.ES256 })
  expect(decodeProtectedHeader(before.id_token).kid).not.toBe(signing.ES256)
  await manage('POST', '/keys/rotate')
  expect(await isActive(before.access_token)).toBe(true)

  await stack.query('sso', 'update signing_keys set created_at = 0')
  await manage('POST', '/keys/rotate')
  expect(await stack.query('sso', 'select distinct generation from signing_keys order by 1')).toEqual(
    [3, 4, 5].map((generation) => ({ generation })),
  )
})

test('a client is listed, changed, given a new secret and deleted', async () => {
  const managed = await registerClient(stack)
  const path = `/register/${idOf(managed)}`
  const { access_token, id_token } = await signIn(stack, managed, 'owner')
  expect([decodeJwt(id_token).roles, (await stack.call('GET', '/api/me', { token: id_token })).status]).toEqual([
    ['Owner'],
    401,
  ])
  const [listed] = (await manage('GET', '/register')).json.items
  expect([listed.client_id, listed.client_secret]).toEqual([idOf(managed), undefined])
  expect((await manage('PUT', path, { ...listed, client_name: 'Renamed' })).json.client_name).toBe('Renamed')
  expect((await manage('POST', `${path}/secret`)).json.client_secret).toHaveLength(43)
  expect([await errorOf(isActive(access_token, managed)), await isActive(access_token)]).toEqual([401, true])
  expect([(await manage('DELETE', path)).status, await isActive(access_token)]).toEqual([204, false])
})
