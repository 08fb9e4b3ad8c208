import { beforeAll, expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens, Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ shop: false })
const signedIn = async (username, path = '/_admin/') => {
  const visitor = new Visitor()
  const page = await visitor.open(stack.url + path)
  return { visitor, page: await visitor.submit(page, { username, password: stack.secrets.demoPassword }) }
}
const linksIn = ({ text }) => Array.from(text.matchAll(/(?:href|action)="(\/[^"#]*)/g), ([, path]) => path)
let tokens

beforeAll(async () => {
  tokens = await accessTokens(stack, 'operator', 'owner', 'clerk')
})

test("the shop's paths have no route, until one is published for them", async () => {
  const paths = ['/api/order', '/api/user/7', '/shop/products']
  for (const path of paths) expect((await stack.call('GET', path, { token: tokens.owner })).json.code).toBe('no_route')
  await stack.publish(['routes/own', routeFile([route('api', upstream.url), route('shop', upstream.url)])])
  for (const path of paths) expect((await stack.call('GET', path)).json.url).toBe(path)
  expect((await stack.call('GET', '/_admin/health')).status).toBe(200)
})

test.each([
  ['operator', '/_admin/', ['/_admin/users', '/_admin/roles', '/_admin/resources', '/_admin/routes']],
  ['owner', '/_admin/home', ['/_admin/users', '/_admin/roles']],
])('every page that the %s is led to works, and none leads to the shop', async (username, start, wanted) => {
  const { visitor, page } = await signedIn(username, start)
  const seen = new Set(linksIn(page))
  expect([...seen]).toEqual(expect.arrayContaining(wanted))
  for (const path of seen) {
    expect(path).toMatch(/^\/(_admin|sso)\//)
    if (!/^\/_admin\/(home|users|roles|resources|modules|categories|merchants|audit)[^?]*$/.test(path)) continue
    const next = await visitor.open(stack.url + path)
    expect(next.status, path).toBe(200)
    // What a form posts to need not be a page.
    for (const link of linksIn({ text: next.text.replace(/<form[^>]*method="post"[^>]*>/g, '') })) seen.add(link)
  }
})

test("a permission for a user's own route is made, granted and enforced under /_admin/", async () => {
  const admin = async (method, path, body) => {
    const answer = await stack.admin(method, `/api${path}`, body)
    expect(answer.status, answer.text).toBeLessThan(300)
    return answer.json
  }
  const resource = await admin('POST', '/resource', {
    code: 'reports:read',
    audience: 'platform',
    name: 'Reports',
    methods: ['GET'],
    moduleId: 'traffic',
    urlPattern: '/api/reports/**',
  })
  const role = await admin('POST', '/role', { name: 'Analyst', audience: 'platform', resourceIds: [resource.id] })
  const user = await admin('POST', '/user', { username: 'analyst', roleIds: [role.id] })
  const newcomer = new Visitor()
  const link = await admin('POST', `/user/${user.id}/link`)
  const home = await newcomer.submit(await newcomer.open(link.url), { password: stack.secrets.demoPassword })
  expect([home.status, home.url]).toEqual([200, `${stack.url}/api/reports`])

  await stack.publish(['routes/own', routeFile([route('api', upstream.url, 'RequirePermission=reports:read')])])
  const status = async (options) => (await stack.call('GET', '/api/reports/1', options)).status
  expect([await status({ headers: { cookie: newcomer.cookie } }), await status({ token: tokens.clerk })]).toEqual([
    200, 403,
  ])
})

test("the users' API is closed to whoever lacks the right, and shows an owner only their own", async () => {
  const tokenWith = async (scope) =>
    (await stack.admin('POST', '/api/tokens', { name: scope, scopes: [scope] })).json.token
  const [reader, registry] = [await tokenWith('admin:read'), await tokenWith('registry:write')]
  const list = (options) => stack.call('GET', '/_admin/api/user', options)
  const { cookie } = (await signedIn('operator')).visitor
  const answers = [
    await list(),
    await list({ headers: { cookie } }),
    await list({ token: registry }),
    await list({ token: tokens.clerk }),
    await list({ token: reader }),
    await stack.call('POST', '/_admin/api/user', { token: reader, body: { username: 'extra' } }),
    await stack.call('GET', '/_admin/api/routes', { token: tokens.operator }),
  ]
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 403, 403, 200, 403, 401])
  expect((await list({ token: tokens.owner })).json.items.map(({ username }) => username).sort()).toEqual([
    'clerk',
    'owner',
  ])
  const { visitor } = await signedIn('owner', '/_admin/home')
  expect((await visitor.open(`${stack.url}/_admin/routes`)).status).toBe(403)
})

test('the shop can be switched on with nothing lost, and off again', async () => {
  const get = async (path, token) => (await stack.call('GET', path, { token })).json
  stack.shop = true
  await stack.restart()
  tokens = await accessTokens(stack, 'operator', 'owner')
  await expect.poll(async () => (await get('/api/product', tokens.owner)).items?.length).toBeGreaterThan(0)
  expect((await get('/api/user', tokens.operator)).items.map(({ username }) => username)).toContain('analyst')

  stack.shop = false
  await stack.restart()
  await stack.publish(['routes/own', routeFile([route('api', upstream.url)])])
  expect((await get('/api/product')).url).toBe('/api/product')
})
