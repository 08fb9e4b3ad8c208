import { decodeJwt } from 'jose'
import * as oidc from 'openid-client'
import { beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { invite, shopApi } from '../support/people.ts'
import {
  accessTokens,
  errorOf,
  headingOf,
  registerClient,
  runSsoCron,
  signIn,
  textOf,
  tryPassword,
  Visitor,
} from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const application = useUpstream()
const OFFLINE = { scope: 'openid api offline_access' }
let tokens
let client
let owner
let operator

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner', 'operator')
  ;[owner, operator] = [shopApi(stack, tokens.owner), shopApi(stack, tokens.operator)]
  client = await registerClient(stack, { ...OFFLINE, client_name: 'Till', backchannel_logout_uri: application.url })
})
beforeEach(() => application.reset())

const isActive = async (token) => (await oidc.tokenIntrospection(client, token)).active
const account = (visitor) => visitor.open(`${stack.url}/sso/account`)
const noticesFor = (sub) =>
  application.received
    .flatMap(({ body }) => (body ? decodeJwt(new URLSearchParams(body).get('logout_token')) : []))
    .filter((claims) => claims.sub === sub)

async function signedIn(parameters, token = tokens.owner, fields = {}) {
  const user = await invite(stack, token, fields)
  return { ...user, ...(await signIn(stack, client, user.username, { visitor: user.visitor, ...parameters })) }
}

async function changePassword(visitor) {
  const fields = { current: stack.secrets.demoPassword, password: 'quite another password' }
  return visitor.submit(await visitor.open(`${stack.url}/sso/account/password`), fields)
}

describe('offline access', () => {
  test('outlives a sign-out, of which the application is still told', async () => {
    const { id, visitor, refresh_token, id_token } = await signedIn(OFFLINE)
    await visitor.open(oidc.buildEndSessionUrl(client, { id_token_hint: id_token }).href)
    await expect.poll(() => noticesFor(id)).toMatchObject([{ sid: decodeJwt(id_token).sid }])
    expect(headingOf(await account(visitor))).toBe('Sign in')
    const { access_token: token } = await oidc.refreshTokenGrant(client, refresh_token)
    expect((await stack.call('GET', '/api/product', { token })).status).toBe(200)
  })

  test('is listed and revoked on the account page', async () => {
    const { visitor, refresh_token, access_token } = await signedIn(OFFLINE)
    const page = await account(visitor)
    expect([textOf(page).includes('Till'), page.text.match(/sessions\/end/g).length]).toEqual([true, 1])
    expect(textOf(await visitor.press(page, 'Revoke'))).not.toContain('Till')
    expect([await isActive(refresh_token), await isActive(access_token)]).toEqual([false, false])
  })

  test('ends with a new password', async () => {
    const { visitor, refresh_token } = await signedIn(OFFLINE)
    await changePassword(visitor)
    expect(await errorOf(oidc.refreshTokenGrant(client, refresh_token))).toBe('invalid_grant')
  })

  test('lasts 30 days from its last use, and a year at most', async () => {
    const user = await signedIn(OFFLINE)
    let token = user.refresh_token
    const daysLeftAfter = async (days, age) => {
      const sql = 'update sessions set expires_at = expires_at - ?, signed_in_at = ? where user_id = ?'
      await stack.query('sso', sql, days * 86_400_000, Date.now() - age * 86_400_000, user.id)
      token = (await oidc.refreshTokenGrant(client, token)).refresh_token
      return Math.round(((await oidc.tokenIntrospection(client, token)).exp - Date.now() / 1000) / 86_400)
    }
    expect([await daysLeftAfter(29, 29), await daysLeftAfter(29, 360)]).toEqual([30, 5])
    expect(await errorOf(daysLeftAfter(6, 366))).toBe('invalid_grant')
  })
})

describe('a user', () => {
  test('who is disabled is signed out of applications, and gets nothing back when enabled', async () => {
    const { id, username, visitor, refresh_token, access_token } = await signedIn(OFFLINE)
    await owner('PATCH', `/user/${id}`, { active: false })
    await expect.poll(() => noticesFor(id)).toHaveLength(1)
    await owner('PATCH', `/user/${id}`, { active: true })
    expect([await isActive(refresh_token), await isActive(access_token)]).toEqual([false, false])
    expect(headingOf(await tryPassword(stack, username, undefined, visitor))).toBe('Your account')
  })

  test('gets nothing back either before the SSO worker has heard, and keeps a newer session after', async () => {
    const { id, username, visitor, access_token } = await signedIn()
    for (const active of [0, 1]) await stack.query('merchant', 'update users set active = ? where id = ?', active, id)
    expect([await isActive(access_token), headingOf(await account(visitor))]).toEqual([false, 'Sign in'])
    await expect
      .poll(async () => (await stack.call('GET', '/api/me', { headers: { cookie: visitor.cookie } })).status)
      .toBe(401)

    const renewed = await signIn(stack, client, username, { visitor })
    await runSsoCron(stack)
    expect([await isActive(access_token), await isActive(renewed.access_token)]).toEqual([false, true])
  })

  test('who is deleted is signed out of applications, and their password is forgotten', async () => {
    const { id } = await signedIn()
    await owner('DELETE', `/user/${id}`)
    await expect.poll(() => noticesFor(id)).toHaveLength(1)
    expect(await stack.query('sso', 'select 1 from credentials where user_id = ?', id)).toEqual([])
  })
})

test("a shop's users and clients lose their tokens for good when it is disabled, and its users when it is deleted", async () => {
  const shop = await operator('POST', '/merchant', { name: 'Pop-up' })
  const { id, username, access_token } = await signedIn({}, tokens.operator, { merchantId: shop.id })
  const till = await registerClient(stack, {
    grant_types: ['client_credentials'],
    merchant_id: shop.id,
    role_id: 'storefront',
  })
  const tillToken = async () => (await oidc.clientCredentialsGrant(till)).access_token
  const before = await tillToken()
  for (const active of [false, true]) await operator('PATCH', `/merchant/${shop.id}`, { active })
  await expect.poll(() => noticesFor(id)).toHaveLength(1)
  expect(await Promise.all([access_token, before, await tillToken()].map(isActive))).toEqual([false, false, true])

  await signIn(stack, client, username)
  await operator('DELETE', `/merchant/${shop.id}`)
  await expect.poll(() => noticesFor(id)).toHaveLength(2)
})

test('a logout notice is tried again, through a restart, with a fresh token each time, until it is taken', async () => {
  const { id } = await signedIn()
  application.handler = (_, response) => response.writeHead(503).end()
  const waiting = () => stack.query('sso', "select failures from outbox where message ->> 'sub' = ?", id)
  const whenDue = () => stack.query('sso', 'update outbox set due_at = 0').then(() => runSsoCron(stack))
  await owner('PATCH', `/user/${id}`, { active: false })
  await expect.poll(waiting).toEqual([{ failures: 1 }])
  await stack.query('sso', 'update outbox set failures = 30')
  await stack.restart()
  await whenDue()
  await runSsoCron(stack)
  expect(await waiting()).toEqual([{ failures: 31 }])

  application.handler = undefined
  await whenDue()
  expect([await waiting(), noticesFor(id)[0].exp * 1000 > Date.now()]).toEqual([[], true])
})

describe('a reset link', () => {
  test.each([
    ['the password has changed', ({ visitor }) => changePassword(visitor)],
    ['the address has changed', ({ id }) => owner('PATCH', `/user/${id}`, { email: 'new@example.com' })],
    ['the user has a further role', ({ id }) => owner('PATCH', `/user/${id}`, { roleIds: ['clerk', 'storefront'] })],
  ])('is void once %s', async (_, change) => {
    const user = await invite(stack, tokens.owner, { email: 'old@example.com' })
    const { url } = await owner('POST', `/user/${user.id}/link`)
    await owner('PUT', `/user/${user.id}`, {
      username: user.username,
      email: user.email,
      roleIds: ['clerk'],
      sex: 'other',
    })
    const holder = new Visitor()
    const form = await holder.open(url)
    expect(form.status).toBe(200)
    await change(user)
    expect([
      (await holder.open(url)).status,
      (await holder.submit(form, { password: 'the holder chose this' })).status,
    ]).toEqual([400, 400])
  })
})

describe("a shop's role", () => {
  const create = (name) => stack.call('POST', '/api/role', { token: tokens.owner, body: { name } })

  test("cannot be given a name like one of the platform's, but keeps one that it has", async () => {
    await operator('POST', '/role', { name: 'Support desk', audience: 'platform' })
    for (const name of ['Operator', ' OPER ator', 'Оperatоr', 'ROLE_OWNER', 'support-desk'])
      expect((await create(name)).json, name).toMatchObject({ code: 'name_taken', errors: [{ field: 'name' }] })
    const { id } = (await create('Forklift operator')).json
    const rename = async (name) =>
      (await stack.call('PUT', `/api/role/${id}`, { token: tokens.owner, body: { name } })).status
    expect(await rename('operator')).toBe(409)
    await stack.query('merchant', "update roles set name = 'Operator' where id = ?", id)
    expect(await rename('Operator')).toBe(200)

    const { id: userId } = await invite(stack, tokens.owner, { roleIds: [id], username: 'impostor' })
    expect((await signIn(stack, await registerClient(stack), 'impostor')).claims()).toMatchObject({
      sub: userId,
      roles: ['Operator'],
      role_ids: [id],
    })
  })
})
