import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { useFixture } from '../support/fixtures.ts'
import { useUpstream } from '../support/http.ts'
import { nacos } from '../support/nacos.ts'
import { run } from '../support/processes.ts'
import { route, routeFile } from '../support/routes.ts'
import { backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const caller = useFixture('caller')
const stack = useStack({
  arrange({ gateway }) {
    Object.assign(gateway.serviceBindings, {
      SERVICE_GIFT_CARDS: 'own',
      SERVICE_QUIET: 'own',
      SERVICE_CALLER: 'caller',
    })
    return [
      caller('caller'),
      { name: 'own', modules: true, script: 'export default { fetch: () => new Response("own worker") }' },
    ]
  },
})
let session

const fixture = (name) => readFileSync(new URL(`../fixtures/routes/${name}.yml`, import.meta.url), 'utf8')
const get = (path, headers) => stack.call('GET', path, { headers })
const problemsOf = async (file, query = '?dryRun=true') =>
  (await stack.admin('PUT', `/api/routes/mine${query}`, file)).json.problems
// Persistent and never probed, so that it outlasts a slow run without beats.
const register = (serviceName, more) =>
  nacos(stack, 'POST', '/ns/instance', {
    serviceName,
    ip: 'localhost',
    port: upstream.port,
    ephemeral: false,
    metadata: `url=${upstream.url}`,
    ...more,
  })

beforeAll(async () => {
  session = { cookie: (await backOfficeVisitor(stack, 'owner')).cookie }
  await register('order')
  await register('gift-cards')
})

describe('a service with the name of a bound worker', () => {
  const file = fixture('service-named-order')
  const clash = {
    severity: 'warning',
    route: 'demo',
    line: 2,
    message: expect.stringMatching(/shop's own worker.*services\.order\.source.*\/_admin\/api\/clients\/gateway/),
  }

  test('is warned of on a dry run, a publish and a batch, and the binding wins', async () => {
    expect([await problemsOf(file), await problemsOf(file, '')]).toEqual([[clash], [clash]])
    const configs = [{ key: { group: 'GATEWAY_ROUTES', dataId: 'mine' }, content: file }]
    expect((await stack.admin('POST', '/api/configs', { configs })).json.problems).toEqual([[clash]])
    expect([(await get('/demo/x')).status, upstream.received]).toEqual([401, []])
  })

  test('is warned of by apply, unless the same folder chooses', async () => {
    const folder = join(stack.dataDir, 'folder')
    const apply = async (files) => {
      for (const [path, content] of Object.entries(files)) {
        mkdirSync(join(folder, path, '..'), { recursive: true })
        writeFileSync(join(folder, path), content)
      }
      const args = [join(ROOT, 'bin/breakwater.js'), 'apply', folder, '--json', '--url', stack.url]
      const env = { ...process.env, BREAKWATER_TOKEN: stack.secrets.adminToken }
      return JSON.parse((await run(process.execPath, args, { env })).stdout).problems
    }
    expect(await apply({ 'routes/mine.yml': `${file}# one` })).toEqual([
      { ...clash, path: expect.stringContaining('mine.yml') },
    ])
    const chosen = '{"services": {"order": {"source": "binding"}}}'
    expect(
      await apply({ 'routes/mine.yml': `${file}# two`, 'configs/public/SERVICE_CLIENTS/gateway': chosen }),
    ).toEqual([])
    await stack.admin('DELETE', '/api/clients/gateway')
  })

  test("is warned of in the console's review", async () => {
    const { cookie } = await backOfficeVisitor(stack, 'operator')
    const page = await stack.call('POST', '/_admin/configs/public/GATEWAY_ROUTES/another', {
      body: `${new URLSearchParams({ content: file, md5: '', preview: '' })}`,
      headers: { cookie, origin: stack.url, 'content-type': 'application/x-www-form-urlencoded' },
    })
    expect(page.text).toContain('services.order.source')
  })

  test("is warned of for an operator's own worker only if it is registered too, and once for each name", async () => {
    const uris = ['lb://gift-cards', 'lb:ws://gift-cards', 'lb://quiet', 'lb://MERCHANT', 'lb://unbound']
    const problems = await problemsOf(routeFile(uris.map((uri, at) => route(`r${at}`, uri))))
    expect(problems.map(({ message }) => /SERVICE_\w+/.exec(message)[0])).toEqual([
      'SERVICE_GIFT_CARDS',
      'SERVICE_MERCHANT',
    ])
  })

  test("is reached once the operator chooses the registry, and the shop's routes still reach the shop", async () => {
    const routes = [route('open', 'lb://order'), route('closed', 'lb://order', 'Authenticate')]
    await stack.publish(['clients/gateway', { services: { order: { source: 'registry' } } }])
    expect(await problemsOf(routeFile(routes), '')).toEqual([])
    const ownHeaders = () => Object.keys(upstream.last.headers).filter((name) => name.includes('breakwater'))

    expect((await get('/open/x', session)).json.url).toBe('/open/x')
    expect(ownHeaders()).toEqual([])
    const explained = await stack.admin('POST', '/api/routes/explain', { url: '/open/x', headers: session })
    expect(explained.json.upstream.url).toBe('http://order/open/x')
    expect(Object.keys(explained.json.upstream.headers).join()).not.toContain('breakwater')

    await get('/closed/x', session)
    expect(ownHeaders()).toEqual(['x-breakwater-principal'])
    expect(JSON.parse(upstream.last.headers['x-breakwater-principal'])).not.toHaveProperty('grants')

    upstream.reset()
    expect([(await get('/shop/orders', session)).status, (await get('/api/openapi.json')).status]).toEqual([200, 200])
    expect(upstream.received).toEqual([])
  })

  test('is not warned of once the operator chooses the binding, and no default can choose', async () => {
    await stack.publish(['clients/gateway', { services: { order: { source: 'binding' } } }])
    expect([await problemsOf(file, ''), (await get('/demo/x')).status]).toEqual([[], 401])
    expect((await stack.admin('PUT', '/api/clients/gateway', { default: { source: 'registry' } })).status).toBe(422)
  })
})

test('the discovery locator leads to registered services, and to no bound worker', async () => {
  const locator = {
    enabled: true,
    predicates: [{ name: 'Path', args: { pattern: "'/services/'+serviceId.toUpperCase()+'/**'" } }],
    filters: ['StripPrefix=2'],
  }
  await stack.publish(
    ['routes/mine', fixture('locator-exposes-shop')],
    ['routes/custom', routeFile([], { discovery: { locator } })],
  )
  await expect.poll(async () => (await get('/gift-cards/1')).text).toContain('"url":"/1"')
  for (const path of ['/order/api/openapi.json', '/services/ORDER/api/openapi.json']) {
    expect((await get(path, session)).json.url).toBe('/api/openapi.json')
    expect(upstream.last.headers).not.toHaveProperty('x-breakwater-principal')
  }
  for (const name of ['merchant', 'quiet', 'control']) expect((await get(`/${name}/health`)).json.code).toBe('no_route')
})

test("a file's Nacos namespace and group say where its services are, unless the operator names one", async () => {
  await register('stock', { namespaceId: 'dev' })
  await register('prices', { namespaceId: 'dev', groupName: 'SHOP' })
  const discovery = { 'spring.cloud.nacos.discovery': { namespace: 'dev', group: 'SHOP' } }
  expect(await problemsOf(fixture('nacos-namespace'), '')).toEqual([])
  await stack.publish(
    ['routes/grouped', routeFile([route('prices', 'lb://prices')], {}, discovery)],
    ['routes/public', routeFile([route('stock', 'lb://stock')])],
  )
  const statuses = async () =>
    (await Promise.all(['/demo', '/prices', '/stock'].map((path) => get(path)))).map(({ status }) => status)
  expect(await statuses()).toEqual([200, 200, 503])
  await stack.publish(['clients/gateway', { services: { stock: { namespace: 'test' } } }])
  expect(await statuses()).toEqual([503, 200, 503])
})

test("a worker's service client can choose the registry too, and reports any status that it gets", async () => {
  await register('bound', { namespaceId: 'staging' })
  await stack.publish(['routes/caller', routeFile([route('caller', 'lb://caller', 'StripPrefix=1')])])
  const invoke = async (options) =>
    (await stack.call('POST', '/caller/call', { body: { service: 'bound', options } })).json
  expect(await invoke()).toHaveProperty('input')
  expect(await invoke({ source: 'registry' })).toMatchObject({ port: upstream.port })

  upstream.reset()
  upstream.handler = (_request, response) => response.writeHead(701).end()
  expect([await invoke({ source: 'registry' }), upstream.received.length]).toMatchObject([
    { reason: 'status', status: 701 },
    1,
  ])
})
