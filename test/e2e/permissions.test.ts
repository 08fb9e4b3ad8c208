import { beforeAll, describe, expect, test } from 'vitest'
import { call, statusesOf, useUpstream } from '../support/http.ts'
import { invite, shopApi } from '../support/people.ts'
import { accessTokens, Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({ clock: true, copies: 2 })
const upstream = useUpstream()
let tokens
let owner
let operator

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner', 'rival', 'operator')
  owner = shopApi(stack, tokens.owner)
  operator = shopApi(stack, tokens.operator)
})

const attempt = (token, method, path, body) => stack.call(method, `/api${path}`, { token, body })
const tokenOf = async ({ username }) => (await accessTokens(stack, username))[username]

async function newShop() {
  const merchant = await operator('POST', '/merchant', { name: 'Chandlery', currency: 'kwd', timeZone: 'Asia/Kuwait' })
  return { merchant, boss: await invite(stack, tokens.operator, { merchantId: merchant.id, roleIds: ['owner'] }) }
}

test('each kind of record is created, found by name and date, changed and deleted', async () => {
  const made = []
  const add = async (kind, body) => made[made.push([kind, await operator('POST', `/${kind}`, body)]) - 1][1]
  const merchant = await add('merchant', {
    name: 'Zebra 100%',
    email: 'shop@example.com',
    phone: '1',
    address: 'Quay 1',
    contactPerson: 'Front desk',
  })
  const category = await add('category', { name: 'Zebra 100%', link: '/zebra' })
  const module = await add('module', { name: 'Zebra 100%', categoryId: category.id, icon: 'box' })
  const resource = await add('resource', {
    name: 'Zebra 100%',
    moduleId: module.id,
    code: 'zebra',
    urlPattern: '/zebra/**',
    methods: ['get'],
  })
  const role = await add('role', { name: 'Zebra 100%', merchantId: merchant.id, resourceIds: [resource.id] })
  const user = await add('user', { username: ' Zebra  100', sex: 'other', merchantId: merchant.id, roleIds: [role.id] })
  const ids = async (path) => (await operator('GET', path)).items.map(({ id }) => id)

  expect([user.username, await ids(`/user?roleId=${role.id}`), await ids(`/user?merchantId=${merchant.id}`)]).toEqual([
    'zebra 100',
    [user.id],
    [user.id],
  ])
  expect((await ids(`/role?resourceId=${resource.id}`)).sort()).toEqual([role.id, 'operator'])
  expect((await attempt(tokens.operator, 'DELETE', `/module/${module.id}`)).json.code).toBe('in_use')
  for (const [kind, { id, createdAt }] of made.reverse()) {
    const day = createdAt.slice(0, 10)
    expect([
      kind,
      await ids(`/${kind}?q=ZEBRA+100&from=${day}&to=${day}`),
      await ids(`/${kind}?q=zebra&to=2020-01-01`),
    ]).toEqual([kind, [id], []])
    const change = kind === 'user' ? { username: 'okapi' } : { name: 'Okapi' }
    expect(await operator('PATCH', `/${kind}/${id}`, change)).toMatchObject({ ...change, createdAt })
    await operator('DELETE', `/${kind}/${id}`)
    expect((await attempt(tokens.operator, 'GET', `/${kind}/${id}`)).status).toBe(404)
  }
})

describe('nobody grants what they lack', () => {
  test('by role, by resource, or by taking over someone who has more', async () => {
    const role = await owner('POST', '/role', {
      name: 'Staffing',
      resourceIds: ['user:read', 'user:write', 'role:read', 'role:write'],
    })
    const staffer = await invite(stack, tokens.owner, { roleIds: [role.id] })
    const token = await tokenOf(staffer)
    const answers = await Promise.all([
      attempt(token, 'PATCH', `/user/${staffer.id}`, { roleIds: ['owner'] }),
      attempt(token, 'POST', '/user', { username: 'puppet', roleIds: ['clerk'] }),
      attempt(token, 'POST', '/role', { name: 'More', resourceIds: ['order:read'] }),
      attempt(token, 'PATCH', `/role/${role.id}`, { resourceIds: ['order:refund'] }),
      attempt(token, 'POST', '/user/demo-owner/link'),
      attempt(token, 'PATCH', '/user/demo-clerk', { active: false }),
      attempt(tokens.owner, 'POST', '/role', { name: 'Root', resourceIds: ['platform:admin'] }),
      attempt(tokens.owner, 'PATCH', '/role/clerk', { name: 'Mine' }),
    ])
    expect(statusesOf(answers)).toEqual({ 403: 8 })
  })

  test("an owner cannot use the operators' role or another shop's, nor add to another shop", async () => {
    const theirs = await shopApi(stack, tokens.rival)('POST', '/role', { name: 'Theirs' })
    for (const id of ['operator', theirs.id])
      expect((await attempt(tokens.owner, 'POST', '/user', { username: 'spy', roleIds: [id] })).status).toBe(422)
    expect((await owner('POST', '/user', { username: 'spy', merchantId: 'demo-tea' })).merchantId).toBe('demo-harbour')
  })
})

test('a shop keeps its last owner, even when two are removed at once', async () => {
  const { merchant, boss } = await newShop()
  const ways = [['PATCH', { roleIds: [] }], ['PATCH', { active: false }], ['DELETE']]
  for (const [method, body] of ways)
    expect((await attempt(tokens.operator, method, `/user/${boss.id}`, body)).json.code).toBe('last_owner')
  expect((await attempt(tokens.operator, 'DELETE', '/user/demo-operator')).json.code).toBe('last_owner')

  const second = await operator('POST', '/user', { username: 'second', merchantId: merchant.id, roleIds: ['owner'] })
  const answers = await Promise.all(
    [boss, second].map(({ id }) => attempt(tokens.operator, 'PATCH', `/user/${id}`, { roleIds: [] })),
  )
  expect(statusesOf(answers)).toEqual({ 200: 1, 409: 1 })
  await operator('DELETE', `/merchant/${merchant.id}`)
})

test('the menu links to another host, and the same rows guard that host', async () => {
  const category = await operator('POST', '/category', { name: 'Partners' })
  const module = await operator('POST', '/module', {
    name: 'Insight',
    categoryId: category.id,
    host: 'http://reports.test/',
  })
  const resource = await operator('POST', '/resource', {
    name: 'Reports',
    code: 'reports',
    moduleId: module.id,
    urlPattern: '/reports/**',
    methods: ['GET'],
  })
  const role = await operator('POST', '/role', { name: 'Analyst', resourceIds: [resource.id] })
  const token = await tokenOf(await invite(stack, tokens.operator, { merchantId: 'demo-tea', roleIds: [role.id] }))
  expect((await attempt(token, 'GET', '/me')).json.menu).toEqual([
    {
      name: 'Partners',
      link: null,
      modules: [{ name: 'Insight', icon: null, items: [{ name: 'Reports', href: 'http://reports.test/reports' }] }],
    },
  ])

  await stack.publish([
    'routes/reports',
    [{ id: 'reports', uri: upstream.url, predicates: ['Host=*.test'], filters: ['RequirePermission'] }],
  ])
  const status = async (method, host, path, who = token) =>
    (await stack.call(method, path, { token: who, headers: { host } })).status
  expect([
    await status('GET', 'reports.test', '/reports/june'),
    await status('POST', 'reports.test', '/reports/june'),
    await status('GET', 'reports.test', '/other'),
    await status('GET', 'other.test', '/reports/june'),
    await status('GET', 'reports.test', '/reports/june', tokens.rival),
  ]).toEqual([200, 403, 403, 403, 403])
  expect(Object.keys(JSON.parse(upstream.last.headers['x-breakwater-principal']))).not.toContain('menu')
})

test('each withdrawal reaches every gateway within 5 s', async () => {
  const { merchant, boss } = await newShop()
  const [disabled, demoted, changed, ended] = await Promise.all([1, 2, 3, 4].map(() => invite(stack, tokens.owner)))
  const cookies = [boss, disabled, demoted, changed, ended].map(({ visitor }) => visitor.cookie)
  const statuses = () =>
    Promise.all(
      cookies.map(
        async (cookie) => (await call('GET', `${stack.urls[1]}/api/product`, { headers: { cookie } })).status,
      ),
    )
  expect(await statuses()).toEqual([200, 200, 200, 200, 200])

  await operator('PATCH', `/merchant/${merchant.id}`, { active: false })
  await owner('PATCH', `/user/${disabled.id}`, { active: false })
  await owner('PATCH', `/user/${demoted.id}`, { roleIds: [] })
  const form = await changed.visitor.open(`${stack.url}/sso/account/password`)
  expect(
    (await changed.visitor.submit(form, { current: stack.secrets.demoPassword, password: 'a different one' })).text,
  ).toContain('Your password is changed')
  await ended.visitor.submit(await ended.visitor.open(`${stack.url}/sso/account`), {})
  await stack.clock.skip(5000)
  expect(await statuses()).toEqual([401, 401, 403, 401, 401])
})

test('a link works once, and not after another is issued or its time is up', async () => {
  const user = await invite(stack, tokens.owner)
  const status = async (url) => (await new Visitor().open(url)).status
  const [first, second] = [await owner('POST', `/user/${user.id}/link`), await owner('POST', `/user/${user.id}/link`)]
  expect([await status(user.link), await status(first.url), await status(second.url)]).toEqual([400, 400, 200])
  const visitor = new Visitor()
  expect((await visitor.submit(await visitor.open(second.url), { password: 'short' })).text).toContain('at least 12')
  await stack.query('merchant', 'update setup_links set expires_at = ?', Date.now())
  expect(await status(second.url)).toBe(400)
})

test("an owner reads their own shop's sign-ins and permission changes, and no other's", async () => {
  const user = await invite(stack, tokens.owner)
  await owner('PATCH', `/user/${user.id}`, { roleIds: ['storefront'] })
  const log = async (api) =>
    (await api('GET', `/audit?q=${user.username}`)).items.map(({ actor, action, detail }) => [actor, action, detail])
  expect(await log(owner)).toEqual(
    expect.arrayContaining([
      ['owner', 'user.changed', '+Storefront, -Clerk'],
      [user.username, 'signed_in', 'Unknown browser, with a one-time link'],
    ]),
  )
  expect(await log(shopApi(stack, tokens.rival))).toEqual([])
})
