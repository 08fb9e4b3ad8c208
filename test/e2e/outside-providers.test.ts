import { afterEach, beforeAll, describe, expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { mailAfter, mailTo, untilOutboxIsDone } from '../support/mailbox.ts'
import { useOutsideProvider } from '../support/outside-provider.ts'
import { invite, shopApi } from '../support/people.ts'
import {
  accessTokens,
  appFrom,
  authorizationRequest,
  headingOf,
  registerClient,
  textOf,
  Visitor,
} from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const company = useOutsideProvider()
const shops = useOutsideProvider('https://login.example.com')
const inside = useUpstream()
const stack = useStack({
  arrange({ sso }) {
    const serviceBindings = { PUBLIC_NETWORK: sso.serviceBindings.PUBLIC_NETWORK }
    sso.serviceBindings.PUBLIC_NETWORK = shops.relay
    const script = `export default { fetch: (request, env) =>
      env.PUBLIC_NETWORK.fetch(request.url).then(() => new Response('reached'), () => new Response('refused')) }`
    return [{ name: 'real-binding', modules: true, compatibilityDate: sso.compatibilityDate, serviceBindings, script }]
  },
})
const SHOP_ROLES = { owner: ['managers'], clerk: ['staff', 'managers'] }
let tokens

const manage = (by, method, path, body) => stack.call(method, `/sso/providers${path}`, { token: tokens[by], body })
const settingsOf = ({ issuer, credentials }, more) => ({ name: 'Company', issuer, ...credentials, ...more })

beforeAll(async () => {
  tokens = { ...(await accessTokens(stack, 'owner', 'rival', 'operator')), machine: stack.secrets.adminToken }
  const callbacks = (...ids) => ids.map((id) => `${stack.url}/sso/provider/${id}/callback`)
  company.start(callbacks('corp'))
  shops.start(callbacks('harbour', 'tea'))
  const created = [
    await manage(
      'machine',
      'POST',
      '',
      settingsOf(company, { id: 'corp', name: 'Corp', roles: { operator: ['sre'] } }),
    ),
    await manage('owner', 'POST', '', settingsOf(shops, { id: 'Harbour', roles: SHOP_ROLES })),
    await manage('rival', 'POST', '', settingsOf(shops, { id: 'tea', roles: { clerk: ['*'] } })),
  ]
  expect(created.map(({ json }) => json.redirectUri ?? json)).toEqual(callbacks('corp', 'harbour', 'tea'))
})
afterEach(() => {
  shops.tamper = undefined
})

async function setOut(id, visitor) {
  const page = await visitor.open(`${stack.url}/shop`)
  if (id === 'corp') return visitor.press(page, 'Continue with Corp')
  return visitor.submit(await visitor.press(page, 'Use another company account'), { provider: id })
}

/** Returns who the visitor is afterwards, or else what the page says. */
async function through(id, sub, claims, visitor = new Visitor()) {
  const outside = id === 'corp' ? company : shops
  outside.people[sub] = claims
  const page = await visitor.open(await outside.signIn(await setOut(id, visitor), sub))
  const me = await stack.call('GET', '/api/me', { headers: { cookie: visitor.cookie } })
  return me.status === 200 ? { ...me.json, roleIds: me.json.roleIds.sort() } : textOf(page)
}

test("the platform's provider makes an operator of someone in the right group, and of nobody else", async () => {
  const claims = { preferred_username: 'On Call', email: 'call@example.com', email_verified: true, groups: ['sre'] }
  const me = await through('corp', 'p1', claims)
  expect(me).toMatchObject({ name: 'on call', merchant: null, roleIds: ['operator'] })
  expect(await shopApi(stack, tokens.operator)('GET', `/user/${me.id}`)).toMatchObject({ emailVerified: true })
  expect(await through('corp', 'p2', { preferred_username: 'intern', groups: ['sales'] })).toContain(
    'gives you no role',
  )
  expect(await through('corp', 'p4', { email: 'owner@example.com', email_verified: true })).toContain(
    'gives you no role',
  )
  expect(await through('corp', 'p3', undefined)).toContain('It answered access_denied')
})

describe("a shop's provider", () => {
  test('knows its users by their subject, and keeps the roles that it maps up to date', async () => {
    const first = await through('harbour', 's1', { preferred_username: 'bosun', groups: ['managers'] })
    expect(first).toMatchObject({ name: 'bosun', merchant: { id: 'demo-harbour' }, roleIds: ['clerk', 'owner'] })
    await shopApi(stack, tokens.owner)('PATCH', `/user/${first.id}`, { roleIds: ['clerk', 'owner', 'storefront'] })
    expect(await through('harbour', 's1', { preferred_username: 'renamed', groups: 'staff' })).toMatchObject({
      id: first.id,
      roleIds: ['clerk', 'storefront'],
    })
    expect(await through('tea', 's1', { preferred_username: 'bosun' })).toMatchObject({
      name: 'bosun@tea',
      merchant: { id: 'demo-tea' },
    })

    await shopApi(stack, tokens.owner)('PATCH', `/user/${first.id}`, { active: false })
    expect(await through('harbour', 's1', { groups: 'staff' })).toContain('This account is disabled')
  })

  test('links by an address only if both sides have verified it', async () => {
    const unverified = await invite(stack, tokens.owner, { email: 'deck@example.com' })
    const claiming = (sub, email, email_verified) =>
      through('harbour', sub, { email, email_verified, groups: ['staff'] })
    expect((await claiming('e1', 'clerk@example.com', false)).id).not.toBe('demo-clerk')
    expect((await claiming('e2', 'deck@example.com', true)).id).not.toBe(unverified.id)
    const notice = await mailAfter(stack, 'clerk@example.com', async () => {
      expect((await claiming('e3', 'Clerk@example.com', true)).id).toBe('demo-clerk')
    })
    expect(notice.subject).toBe('A company account was connected')
    expect((await claiming('e4', 'clerk@example.com', true)).id).not.toBe('demo-clerk')
  })

  test.each(['operator', 'rival'])('cannot sign in as %s, nor vouch for their address', async (name) => {
    const me = await through('harbour', name, {
      preferred_username: name,
      email: `${name}@example.com`,
      email_verified: true,
      groups: ['staff', 'sre'],
    })
    expect(me).toMatchObject({ name: `${name}@example.com`, merchant: { id: 'demo-harbour' }, roleIds: ['clerk'] })
    expect(await shopApi(stack, tokens.owner)('GET', `/user/${me.id}`)).toMatchObject({ emailVerified: false })
  })

  test('cannot take the last owner from the shop', async () => {
    await manage(
      'rival',
      'PUT',
      '/tea',
      settingsOf(shops, { clientSecret: undefined, roles: { clerk: ['*'], owner: ['nobody'] } }),
    )
    const me = await through('tea', 'r1', { email: 'rival@example.com', email_verified: true })
    expect(me).toMatchObject({ id: 'demo-rival', roleIds: ['clerk', 'owner'] })
  })

  test('is connected to an account by its user, and a reset link disconnects it', async () => {
    const { id, visitor } = await invite(stack, tokens.owner)
    shops.people.c1 = { groups: ['staff'] }
    const away = await visitor.press(await visitor.open(`${stack.url}/sso/account`), 'Connect')
    expect(textOf(await visitor.open(await shops.signIn(away, 'c1')))).toContain('Connected')
    expect((await through('harbour', 'c1', shops.people.c1)).id).toBe(id)

    const { url } = await shopApi(stack, tokens.owner)('POST', `/user/${id}/link`)
    await visitor.submit(await visitor.open(url), { password: 'a new password here' })
    expect(await through('harbour', 'c1', {})).toContain('gives you no role')
  })

  test('is set by the owner alone, with none of the platform’s roles, and its secret is never shown', async () => {
    const owner = shopApi(stack, tokens.owner)
    const deputy = await owner('POST', '/role', {
      name: 'Deputy',
      resourceIds: (await owner('GET', '/role/owner')).resourceIds,
    })
    await invite(stack, tokens.owner, { username: 'deputy', roleIds: [deputy.id] })
    Object.assign(tokens, await accessTokens(stack, 'deputy'))
    const put = async (by, more) =>
      (await manage(by, 'PUT', '/harbour', settingsOf(shops, { roles: SHOP_ROLES, ...more }))).status
    expect([
      await put('deputy'),
      await put('operator'),
      await put('machine'),
      await put('rival'),
      await put('owner'),
    ]).toEqual([403, 403, 403, 404, 200])
    expect([
      await put('owner', { roles: { operator: ['*'] } }),
      await put('owner', { issuer: 'https://other.example.com' }),
    ]).toEqual([422, 422])
    expect((await manage('rival', 'POST', '', settingsOf(shops, { id: 'harbour' }))).json.code).toBe('name_taken')
    const listed = await manage('owner', 'GET', '')
    expect(listed.json.items).toMatchObject([{ id: 'harbour', hasSecret: true }])
    expect(
      JSON.stringify([listed.json, await stack.query('sso', 'select * from providers'), stack.logs]),
    ).not.toContain('a secret')
  })

  test('may not be on a private network, nor lead into one', async () => {
    const faultAt = async (issuer) =>
      (await manage('owner', 'POST', '', settingsOf(shops, { id: 'inside', issuer }))).json.detail
    for (const issuer of [inside.url, `https://localhost:${inside.port}`, `https://2130706433:${inside.port}`])
      expect(await faultAt(issuer)).toContain('is on a private network')
    shops.tamper = (path, json) => (path.includes('well-known') ? { ...json, token_endpoint: inside.url } : json)
    expect(await faultAt(shops.issuer)).toContain('is on a private network')
    expect(textOf(await setOut('harbour', new Visitor()))).toContain('is on a private network')
    // What a public name that resolves to a private address would come to.
    expect(await (await (await stack.miniflare.getWorker('real-binding')).fetch(inside.url)).text()).toBe('refused')
    expect(inside.received).toEqual([])
  })

  test.each([
    [
      'an ID token that it did not sign',
      '/token',
      (json) => ({ ...json, id_token: json.id_token.replace(/.{20}(?=.{10}$)/, 'A'.repeat(20)) }),
    ],
    ['userinfo about somebody else', '/me', (json) => ({ ...json, sub: 'another' })],
  ])('is not believed with %s', async (_, at, change) => {
    shops.tamper = (path, json) => (path === at ? change(json) : json)
    expect(await through('harbour', 't1', { preferred_username: 'forged', groups: ['staff'] })).toContain(
      'Signing in through Company failed',
    )
  })
})

test("a provider's answer works once, in the browser that asked, at that provider's address", async () => {
  shops.people.v1 = { preferred_username: 'once', groups: ['staff'] }
  const visitor = new Visitor()
  const callback = async () => shops.signIn(await setOut('harbour', visitor), 'v1')
  const stranger = new Visitor()
  expect([(await stranger.open(await callback())).status, stranger.cookies.has('breakwater_sso')]).toEqual([400, false])
  expect((await visitor.open((await callback()).replace('/harbour/', '/tea/'))).status).toBe(400)
  const url = await callback()
  expect([(await visitor.open(url)).status, (await visitor.open(url)).status]).toEqual([200, 400])
})

test("an application's demand for a fresh sign-in is passed on, and the answer is held to it", async () => {
  company.people.f1 = { preferred_username: 'fresh', groups: ['sre'] }
  const { url } = await authorizationRequest(await registerClient(stack), { prompt: 'login' })
  const attempt = async (edit) => {
    const visitor = new Visitor()
    const { headers } = await visitor.press(await visitor.open(url), 'Continue with Corp')
    return visitor.open(await company.signIn({ headers: { location: edit(headers.location) } }, 'f1'))
  }
  expect((await attempt(String)).headers.location).toContain('code=')
  expect(textOf(await attempt((location) => location.replace('&prompt=login&max_age=0', '')))).toContain(
    'did not confirm',
  )
})

test('someone without a password cannot give themselves one by mail', async () => {
  const { email } = await through('corp', 'm1', { email: 'leaver@example.com', email_verified: true, groups: ['sre'] })
  const visitor = new Visitor()
  const form = await visitor.open(`${stack.url}/sso/forgot`)
  await visitor.submit(form, { account: email })
  await mailAfter(stack, 'owner@example.com', () => visitor.submit(form, { account: 'owner' }))
  await untilOutboxIsDone(stack)
  expect(await mailTo(stack, email)).toEqual([])
})

test('a required second step is asked for after the provider too', async () => {
  const setRule = (body) => stack.call('PUT', '/sso/second-step', { token: tokens.rival, body })
  await setRule({ everyone: true })
  expect(await through('tea', 'w1', { preferred_username: 'whisk' })).toContain('Set up two-step verification')
  await setRule({})
})

test("a shop's provider is offered only to those who know it, and deleting it signs its users out", async () => {
  const visitor = new Visitor()
  expect(textOf(await visitor.open(`${stack.url}/shop`))).not.toContain('login.example.com')
  expect(textOf(await visitor.open(`${stack.url}/sso/provider/tea`))).toContain(
    'Continue with Company (login.example.com)',
  )
  await through('tea', 'd1', { preferred_username: 'kettle' }, visitor)
  await stack.call('PUT', '/sso/second-step', { token: tokens.rival, body: { everyone: true } })
  const late = new Visitor()
  const enrolment = await late.open(await shops.signIn(await setOut('tea', late), 'd1'))
  expect((await manage('operator', 'DELETE', '/tea')).status).toBe(204)
  expect(headingOf(await late.submit(enrolment, { code: appFrom(enrolment).generate() }))).toBe('Sign in')
  expect(headingOf(await visitor.open(`${stack.url}/sso/account`))).toBe('Sign in')
})
