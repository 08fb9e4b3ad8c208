// What the gateway does only when it is deployed: it has no word from `start` or `serve`, and a public host.
import { beforeAll, describe, expect, test } from 'vitest'
import { prelude } from '../../cli/local/prelude.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const HOST = 'shop.example.com'
const HSTS = 'strict-transport-security'
const INSTANCE = '/nacos/v1/ns/instance?serviceName=pay&port=8080&ip='

/** Stands in for the Internet, or for the network behind a Workers VPC binding. */
const network = (name) => ({
  name,
  modules: true,
  script: `export default { fetch: ({ url }) => new Response('${name} ' + url) }`,
})

function useDeployment(arrange = () => []) {
  const stack = useStack({
    arrange(workers) {
      delete workers.gateway.bindings.BREAKWATER_RUNTIME
      const { gateway, control } = workers
      control.outboundService = 'internet'
      gateway.serviceBindings.INTERNET = 'internet'
      prelude(gateway, 'internet', 'globalThis.fetch = env.INTERNET.fetch.bind(env.INTERNET)')
      return [network('internet'), ...arrange(workers)]
    },
  })
  const send = (url, init) => stack.miniflare.dispatchFetch(url, { redirect: 'manual', ...init })
  const admin = (method, path, body) =>
    send(`https://${HOST}${path}`, { method, body, headers: { authorization: `Bearer ${stack.secrets.adminToken}` } })
  const publish = async (...routes) => (await admin('PUT', '/_admin/api/routes/test', routeFile(routes))).json()
  return { send, admin, publish }
}

describe('without a private network', () => {
  const { send, admin, publish } = useDeployment()
  const overBoth = async (path, init) => {
    const [plain, secure] = [await send(`http://${HOST}${path}`, init), await send(`https://${HOST}${path}`, init)]
    return { redirect: plain.status === 308 && plain.headers.get('location'), hsts: secure.headers.get(HSTS) }
  }
  const secured = (path) => ({ redirect: `https://${HOST}${path}`, hsts: 'max-age=31536000' })
  const LEFT_ALONE = { redirect: false, hsts: null }

  test.each([
    ['GET', '/sso/authorize?client_id=a%20b'],
    ['POST', '/sso/token'],
    ['GET', '/shop'],
    ['POST', '/api/order'],
    ['GET', '/_admin/'],
    ['PUT', '/_admin/api/routes/test'],
  ])('%s %s needs https', async (method, path) => {
    expect(await overBoth(path, { method })).toEqual(secured(path))
  })

  test.each(['/_admin/health', '/nacos/v1/ns/service/list'])('%s is left alone', async (path) => {
    expect(await overBoth(path)).toEqual(LEFT_ALONE)
  })

  test("a user's route needs https once the setting says so, or to sign in", async () => {
    await publish(route('open', 'no://op'), route('closed', 'no://op', 'Authenticate'))
    expect(await overBoth('/open')).toEqual(LEFT_ALONE)
    expect((await overBoth('/closed', { headers: { accept: 'text/html' } })).redirect).toBe(`https://${HOST}/closed`)
    await admin('PATCH', '/_admin/api/gateway', '{"requireHttps": true}')
    expect(await overBoth('/open')).toEqual(secured('/open'))
  })

  test('publishing warns of each route that cannot be reached', async () => {
    const { applied, problems } = await publish(
      route('public', 'https://api.example.org'),
      route('address', 'http://10.0.0.7:8080'),
      route('cluster', 'ws://chat.default.svc'),
    )
    expect([applied, ...problems.map(({ severity, route }) => `${severity} ${route}`)]).toEqual([
      true,
      'warning address',
      'warning cluster',
    ])
    expect(problems[0].message).toContain('deploy with --vpc')
  })

  test.each([
    ['10.0.0.7', /cannot fetch an IP address/],
    ['pay-1.internal', /cannot reach the private host pay-1.internal/],
    ['pay-1.example.org', /^$/],
  ])('registering an instance at %s warns: %s', async (ip, warning) => {
    const { status, headers } = await admin('POST', INSTANCE + ip)
    expect([status, headers.get('warning') ?? '']).toEqual([200, expect.stringMatching(warning)])
  })
})

describe('with a private network', () => {
  const { send, admin, publish } = useDeployment(({ gateway, control }) => {
    for (const worker of [gateway, control]) {
      worker.serviceBindings = { ...worker.serviceBindings, PRIVATE_NETWORK: 'vpc' }
      worker.bindings = { ...worker.bindings, BREAKWATER_PRIVATE_DOMAINS: 'corp.example.org' }
    }
    return [network('vpc')]
  })

  beforeAll(async () => {
    const { problems } = await publish(
      route('public', 'https://api.example.org'),
      route('address', 'http://10.0.0.7:8080'),
      route('named', 'http://erp.corp.example.org'),
      route('registered', 'lb://pay'),
    )
    const { headers } = await admin('POST', `${INSTANCE}10.0.0.8`)
    expect([problems, headers.get('warning')]).toEqual([[], null])
  })

  test.each([
    ['/public', 'internet https://api.example.org/public'],
    ['/address', 'vpc http://10.0.0.7:8080/address'],
    ['/named', 'vpc http://erp.corp.example.org/named'],
    ['/registered', 'vpc http://10.0.0.8:8080/registered'],
  ])('%s goes through the %s', async (path, answer) => {
    await expect.poll(async () => (await send(`https://${HOST}${path}`)).text()).toBe(answer)
  })
})
