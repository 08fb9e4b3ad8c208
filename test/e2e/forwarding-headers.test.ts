import { beforeAll, beforeEach, expect, test } from 'vitest'
import { useUpstream } from '../support/http.ts'
import { bindMirror } from '../support/mirror-worker.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ arrange: ({ gateway }) => bindMirror(gateway) })
const get = (path, options) => stack.call('GET', path, options)

beforeAll(async () => {
  const routes = [
    route('plain', upstream.url),
    route('stripped', upstream.url, 'StripPrefix=1'),
    route('bound', 'lb://mirror', 'StripPrefix=1'),
    route('bound-and-filtered', 'lb://mirror', 'StripPrefix=1', 'AddRequestHeader=X-A,b'),
  ]
  const trusting = routeFile([route('trusting', upstream.url)], { 'trusted-proxies': '192\\.0\\.2\\..*' })
  await stack.publish(['routes/test', routeFile(routes)], ['routes/trusting', trusting])
})
beforeEach(() => upstream.reset())

const claims = {
  'x-forwarded-for': '203.0.113.9',
  x_forwarded_for: '203.0.113.9',
  'x-forwarded-host': 'evil.example',
  forwarded: 'for=203.0.113.9',
  host: 'shop.example',
}

test("the client's address comes from CF-Connecting-IP alone", async () => {
  await get('/stripped/a', { headers: { ...claims, 'cf-connecting-ip': '2001:db8::1' } })
  expect(upstream.last.headers).toMatchObject({
    host: `127.0.0.1:${upstream.port}`,
    'x-forwarded-for': '2001:db8::1',
    'x-forwarded-host': 'shop.example',
    'x-forwarded-proto': 'http',
    'x-forwarded-port': '80',
    'x-forwarded-prefix': '/stripped',
    forwarded: 'proto=http;host="shop.example";for="[2001:db8::1]"',
  })
  expect(JSON.stringify(upstream.last.headers)).not.toContain('203.0.113.9')
})

test.each(['bound', 'bound-and-filtered'])(
  "a worker on the route %s gets the client's URL in place of most forwarding headers",
  async (id) => {
    const forged = { 'x-breakwater-principal': '203.0.113.9', x_breakwater_origin: '203.0.113.9' }
    const { json, text } = await get(`/${id}/a`, {
      headers: { ...claims, ...forged, 'cf-connecting-ip': '192.0.2.1' },
    })
    expect(json).toMatchObject({
      url: 'http://shop.example/a',
      'x-forwarded-for': '192.0.2.1',
      'x-forwarded-prefix': `/${id}`,
    })
    expect(Object.keys(json).filter((name) => name.includes('forwarded'))).toHaveLength(2)
    expect(text).not.toContain('203.0.113.9')
  },
)

test("a trusted proxy's headers are kept, and added to", async () => {
  await get('/trusting', { headers: { ...claims, 'cf-connecting-ip': '192.0.2.7' } })
  expect(upstream.last.headers['x-forwarded-for']).toBe('203.0.113.9,192.0.2.7')
})

test.each([
  ['shop.example:80', 'shop.example', '80'],
  ['shop.example:8080', 'shop.example:8080', '8080'],
  ['[2001:db8::80]', '[2001:db8::80]', '80'],
])('the host %s is forwarded as %s on port %s', async (host, name, port) => {
  await get('/plain', { headers: { host } })
  expect(upstream.last.headers).toMatchObject({ 'x-forwarded-host': name, 'x-forwarded-port': port })
})

test('hop-by-hop headers stop here in both directions', async () => {
  upstream.handler = (_request, response) =>
    response.writeHead(200, { connection: 'x-inner', 'x-inner': '1', 'proxy-authenticate': 'Basic' }).end()
  const answer = await get('/plain', {
    headers: {
      connection: 'x-outer, cf-connecting-ip',
      'x-outer': '1',
      te: 'trailers',
      'cf-connecting-ip': '192.0.2.7',
    },
  })
  expect(['x-outer', 'te', 'cf-connecting-ip'].map((name) => upstream.last.headers[name])).toEqual([
    undefined,
    undefined,
    '192.0.2.7',
  ])
  expect(['x-inner', 'proxy-authenticate'].filter((name) => name in answer.headers)).toEqual([])
})
