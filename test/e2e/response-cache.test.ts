import { beforeAll, beforeEach, expect, test } from 'vitest'
import { deadAddress, useUpstream } from '../support/http.ts'
import { nacos } from '../support/nacos.ts'
import { route, routeFile } from '../support/routes.ts'
import { backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const CACHE = 'LocalResponseCache=10m'

const upstream = useUpstream()
const other = useUpstream()
const stack = useStack()
const sessions = {}

/** Asks as each caller in turn. Each answer is the number of the upstream call that made it. */
async function answersTo(path, ...callers) {
  const texts = []
  for (const headers of callers) {
    const { status, text } = await stack.call('GET', path, { headers })
    texts.push(status === 200 ? Number(text) : `status ${status}`)
  }
  return texts
}

function counting(headers = {}) {
  for (const each of [upstream, other]) {
    each.reset()
    each.handler = (_request, response) =>
      response.writeHead(200, headers).end(`${upstream.received.length + other.received.length}`)
  }
}

beforeAll(async () => {
  for (const name of ['owner', 'clerk']) sessions[name] = { cookie: (await backOfficeVisitor(stack, name)).cookie }
  const cached = (id, ...filters) => route(id, upstream.url, CACHE, ...filters)
  const routes = [
    cached('plain'),
    cached('signed-in', 'Authenticate'),
    cached('asserted', 'GatewayAssertion'),
    cached('relayed', 'TokenRelay'),
    cached('credential', 'MapRequestHeader=X-Who, Authorization'),
    cached('mapped', 'MapRequestHeader=X-Who, X-Tenant', 'RemoveRequestHeader=X-Who'),
    cached('retried', 'Retry=1', 'MapRequestHeader=X-Who, X-Tenant'),
    cached('retargeted', 'RequestHeaderToRequestUri=X-Who'),
    cached('unvaried', 'RemoveResponseHeader=Vary'),
    cached('varied', 'AddResponseHeader=Vary, X-Who'),
    cached('kept-private', 'SetResponseHeader=Cache-Control, private'),
    cached('once', 'OnceToken=X-Once'),
    cached('fragile', { name: 'CircuitBreaker', args: { name: 'two', statusCodes: 500 } }),
    route('rescued', await deadAddress(), CACHE, { name: 'CircuitBreaker', args: { fallbackUri: 'forward:/spare' } }),
    route('spare', upstream.url),
    route('sticky', 'lb://sticky', CACHE),
    route('front', 'forward:/back', CACHE),
    { id: 'staff', uri: other.url, predicates: ['Path=/back', 'RemoteAddr=192.0.2.1'] },
    { id: 'public', uri: upstream.url, predicates: ['Path=/back'], filters: ['MapRequestHeader=X-Who, X-Tenant'] },
  ]
  const resilience4j = {
    circuitbreaker: { instances: { two: { slidingWindowSize: 2, failureRateThreshold: 100 } } },
    timelimiter: { configs: { default: { timeoutDuration: '30s' } } },
  }
  for (const { port, url } of [upstream, other])
    await nacos(stack, 'POST', '/ns/instance', {
      serviceName: 'sticky',
      ip: 'localhost',
      port,
      ephemeral: false,
      metadata: `url=${url}`,
    })
  await stack.publish(
    ['routes/test', routeFile(routes, {}, { resilience4j })],
    ['clients/gateway', { services: { sticky: { balancer: 'consistent-hash', hashKey: 'header:X-Who' } } }],
  )
})
beforeEach(() => counting())

const [ann, bob] = [{ 'x-who': 'ann' }, { 'x-who': 'bob' }]
const from = (ip) => ({ 'cf-connecting-ip': ip })

test('a repeat is served from the cache, but never against Vary or Cache-Control', async () => {
  counting({ vary: 'accept-language' })
  const anyone = { 'user-agent': 'another', 'x-request-id': 'a1', ...from('192.0.2.9') }
  const fresh = { 'cache-control': 'no-cache' }
  expect(await answersTo('/plain/a', {}, anyone, fresh, {}, { 'accept-language': 'ja' })).toEqual([1, 1, 2, 2, 3])
  expect(await answersTo('/plain/a?x', {})).toEqual([4])
  expect((await stack.call('GET', '/plain/a?x')).headers['cache-control']).toMatch(/^max-age=\d{3}$/)
  counting({ 'cache-control': 'private' })
  expect(await answersTo('/plain/private', {}, {})).toEqual([1, 2])
})

// The session cookie is removed before any filter, so only the principal tells these callers apart.
test.each(['signed-in', 'asserted', 'relayed'])(
  'on the route %s each signed-in user has their own answer',
  async (id) => {
    const { owner, clerk } = sessions
    expect(await answersTo(`/${id}`, owner, clerk, owner, clerk)).toEqual([1, 2, 1, 2])
  },
)

test.each(['authorization', 'cookie', 'x-api-key', 'x-auth-token'])('so has each value of %s', async (name) => {
  const [one, two] = [{ [name]: 'a=1' }, { [name]: 'a=2' }]
  expect(await answersTo(`/plain/${name}`, one, two, {}, one)).toEqual([1, 2, 3, 1])
})

test.each(['credential', 'mapped', 'retried', 'sticky', 'front'])(
  'on the route %s callers are told apart by what happens after the cache is listed',
  async (id) => {
    expect(await answersTo(`/${id}`, ann, bob, {}, ann, bob)).toEqual([1, 2, 3, 1, 2])
  },
)

test('a target that a later filter or a forward chooses has its own answer', async () => {
  const [here, there] = [upstream, other].map(({ url }) => ({ 'x-who': `${url}/x` }))
  expect(await answersTo('/retargeted', here, there, here)).toEqual([1, 2, 1])
  expect(await answersTo('/front?by-address', from('192.0.2.1'), from('192.0.2.2'), from('192.0.2.1'))).toEqual([
    3, 4, 3,
  ])
})

test.each([
  ['/plain/address', 'X-Forwarded-For', from('192.0.2.1'), from('192.0.2.2')],
  ['/plain/forwarded', 'Accept, Forwarded', from('192.0.2.1'), from('192.0.2.2')],
  ['/plain/dotted', 'X.Who', { 'x.who': 'ann' }, { 'x.who': 'bob' }],
  ['/unvaried', 'X-Who', ann, bob],
  ['/varied', 'Accept', ann, bob],
])('%s follows Vary: %s, whoever sets the header and whatever filters make of Vary', async (path, vary, one, two) => {
  counting({ vary })
  expect(await answersTo(path, one, one, two)).toEqual([1, 1, 2])
})

test('a later filter can keep an answer out of the cache, and runs for one that is in it', async () => {
  expect(await answersTo('/kept-private', {}, {})).toEqual([1, 2])
  const [first, second] = [await stack.call('GET', '/once'), await stack.call('GET', '/once')]
  expect([first.text, second.text]).toEqual(['3', '3'])
  expect(second.headers['x-once']).not.toBe(first.headers['x-once'])
})

test("a fallback's answer is not kept as the upstream's", async () => {
  expect(await answersTo('/rescued', {}, {})).toEqual([1, 2])
})

test('answers from the cache do not hide a failing upstream from its breaker', async () => {
  await answersTo('/fragile/kept', {})
  upstream.handler = (_request, response) => response.writeHead(500).end()
  const round = async () => [...(await answersTo('/fragile/kept', {})), ...(await answersTo('/fragile/new', {}))]
  await expect.poll(round).toContain('status 503')
})
