import { gzipSync } from 'node:zlib'
import { createRemoteJWKSet, jwtVerify } from 'jose'
import { beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { call, countBy, deadAddress, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true, copies: 3 })
let tokens
let turn = 0

const get = (path, options) => call('GET', stack.urls[turn++ % 3] + path, options)
const statusOf = async (path, headers) => (await get(path, { headers })).status
const verify = (token, options) => jwtVerify(token, createRemoteJWKSet(new URL(`${stack.url}/sso/jwks`)), options)

const limiter = (resolver, replenishRate, burstCapacity, more) => ({
  name: 'RequestRateLimiter',
  args: { 'key-resolver': resolver, 'redis-rate-limiter': { replenishRate, burstCapacity }, ...more },
})
const hourly = (resolver, capacity) => ({
  name: 'RequestRateLimiter',
  args: { keyResolver: resolver, 'bucket4j-rate-limiter': { capacity, refillPeriod: '1h' } },
})
const breaker = (args) => ({ name: 'CircuitBreaker', args })

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner', 'clerk')
  const to = (id, ...filters) => route(id, upstream.url, ...filters)
  const when = (id, predicate) => ({ ...to(id), predicates: [`Path=/${id}/**`, predicate] })
  const routes = [
    when('vip', 'Vip=user,gold'),
    when('office', 'RemoteAddr=192.0.2.0/24, 2001:db8::/32'),
    when('window', 'Between=2001-01-01T00:00Z, 2999-01-01T00:00:00+08:00[Asia/Shanghai]'),
    when('versioned', 'Version=1.2+'),
    when('foundry', 'CloudFoundryRouteService='),
    ...[
      ['heavy', 3],
      ['light', 1],
      ['none', 0],
    ].map(([id, weight]) => ({ ...to(id, `SetPath=/${id}`), predicates: ['Path=/split', `Weight=g, ${weight}`] })),

    to('private', 'Authenticate'),
    to('writers', 'RequirePermission=product:read, order:write'),
    to('asserted', 'GatewayAssertion'),
    to('once', 'OnceToken=X-Once, uuid', 'OnceToken=X-Signed, jwt'),
    to('relayed', 'TokenRelay'),

    to('byip', limiter('#{@ipKeyResolver}', 2, 4)),
    to('byuser', hourly('user', 1)),
    to('twice', hourly('header:X-Key', 2), hourly('#{@pathKeyResolver}', 3)),
    to('lenient', limiter('header:X-Key', 1, 0, { 'deny-empty-key': false, 'status-code': 'SERVICE_UNAVAILABLE' })),

    to('fragile', breaker({ name: 'small', statusCodes: [500, 'BAD_GATEWAY'] })),
    to('limited', 'CircuitBreaker=small2'),
    route('rescued', await deadAddress(), breaker({ name: 'small3', fallbackUri: 'forward:/spare' })),
    route('stranded', await deadAddress(), breaker({ fallbackUri: 'forward:/nowhere' })),
    to('spare', 'FallbackHeaders'),
    route('posing', await deadAddress(), breaker({ fallbackUri: 'forward:/posed' })),
    to('posed', {
      name: 'FallbackHeaders',
      args: {
        executionExceptionTypeHeaderName: 'X-Breakwater-Principal',
        executionExceptionMessageHeaderName: 'X_Breakwater_Assertion',
      },
    }),
    to(
      'flaky',
      { name: 'Retry', args: { retries: 3, backoff: { firstBackoff: '50ms', factor: 2 } } },
      'StripPrefix=1',
      'AddRequestHeader=X-Once, 1',
    ),

    to('redacted', 'RemoveJsonAttributesResponseBody=secret, true'),
    to('small', { name: 'RequestSize', args: { maxSize: '1KB' } }),
    {
      id: 'moved',
      uri: 'no://op',
      predicates: ['Path=/moved/{item}'],
      filters: [`SetRequestUri=${upstream.url}/items/{item}?v=1`],
    },
    route('chosen', 'no://op', 'RequestHeaderToRequestUri=X-Target'),
    to('hosted', 'PreserveHostHeader'),
    {
      ...to('echoed', 'AddRequestHeader=X-Item, {item}', 'AddRequestParameter=item, {item}', 'SetPath=/items/{item}'),
      predicates: ['Path=/echoed/{item}'],
    },
  ]
  const resilience4j = {
    circuitbreaker: { configs: { default: { slidingWindowSize: 4, waitDurationInOpenState: '2s' } } },
    timelimiter: { instances: { small2: { timeoutDuration: '200ms' } } },
  }
  const ordered = routeFile([to('ordered', 'AddRequestHeader=X-Order, r1', 'AddRequestHeader=X-Order, r2')], {
    'default-filters': ['AddRequestHeader=X-Order, d1', 'AddRequestHeader=X-Order, d2'],
  })
  await stack.publish(['routes/test', routeFile(routes, {}, { resilience4j })], ['routes/ordered', ordered])
})
beforeEach(() => upstream.reset())

describe('predicates', () => {
  const foundry = { 'x-cf-forwarded-url': 'a', 'x-cf-proxy-signature': 'b', 'x-cf-proxy-metadata': 'c' }

  test.each([
    ['/vip?user=gold', {}, 200],
    ['/vip?user=golden', {}, 404],
    ['/office', { 'cf-connecting-ip': '192.0.2.200' }, 200],
    ['/office', { 'cf-connecting-ip': '2001:db8:1::5' }, 200],
    ['/office', { 'cf-connecting-ip': '192.0.3.1', 'x-forwarded-for': '192.0.2.1' }, 404],
    ['/window', {}, 200],
    ['/versioned', { 'x-api-version': '1.10' }, 200],
    ['/versioned', { 'x-api-version': '1.1.9' }, 404],
    ['/versioned', {}, 200],
    ['/foundry', foundry, 200],
    ['/foundry', { 'x-cf-forwarded-url': 'a' }, 404],
  ])('%s with %j is %i', async (path, headers, status) => {
    expect(await statusOf(path, headers)).toBe(status)
  })

  test('Weight gives each request to one route of its group, by share', async () => {
    for (let round = 0; round < 8; round++) await times(50, () => get('/split'))
    const { '/heavy': heavy, '/light': light, ...rest } = countBy(upstream.received.map(({ url }) => url))
    expect([heavy + light, rest]).toEqual([400, {}])
    expect(Math.abs(heavy - 300)).toBeLessThan(50)
  })
})

test("default filters and a route's own interleave", async () => {
  await get('/ordered')
  expect(upstream.last.lines['x-order']).toEqual(['d1', 'r1', 'd2', 'r2'])
})

describe('identity', () => {
  test('Authenticate turns strangers away, sends browsers to sign in, and names the caller', async () => {
    expect([
      await statusOf('/private'),
      await statusOf('/private', { accept: 'text/html' }),
      upstream.received.length,
    ]).toEqual([401, 303, 0])
    await get('/private', { token: tokens.clerk })
    expect(JSON.parse(upstream.last.headers['x-breakwater-principal'])).toMatchObject({
      name: 'clerk',
      merchant: { name: 'Harbour Supply' },
    })
  })

  test("no filter can send one of the gateway's own headers", async () => {
    expect(await statusOf('/posing')).toBe(200)
    expect(upstream.last.headers).toHaveProperty('root-cause-exception-type')
    expect(Object.keys(upstream.last.headers).filter((name) => name.includes('breakwater'))).toEqual([])
  })

  test('RequirePermission wants them all', async () => {
    const answers = await Promise.all(
      [undefined, tokens.clerk, tokens.owner].map((token) => get('/writers', { token })),
    )
    expect(answers.map(({ status }) => status)).toEqual([401, 403, 200])
  })

  test('an assertion checks against the JWKS, cannot be sent by a client, and is no access token', async () => {
    await stack.call('GET', '/asserted', { token: tokens.owner })
    const assertion = upstream.last.headers['x-breakwater-assertion']
    const { payload } = await verify(assertion, {
      typ: 'gateway-assertion+jwt',
      issuer: `${stack.url}/sso`,
      audience: upstream.url,
    })
    expect(payload).toMatchObject({ route: 'asserted', preferred_username: 'owner', exp: payload.iat + 60 })

    await get('/asserted', { headers: { 'x-breakwater-assertion': assertion } })
    expect((await verify(upstream.last.headers['x-breakwater-assertion'])).payload.sub).toBeUndefined()
    expect((await get('/api/product', { token: assertion })).status).toBe(401)
  })

  test('OnceToken gives each response a new one', async () => {
    const answers = await times(2, () => get('/once'))
    const signed = await Promise.all(
      answers.map(async ({ headers }) => (await verify(headers['x-signed'], { typ: 'once+jwt' })).payload.jti),
    )
    const all = [...signed, ...answers.map(({ headers }) => headers['x-once'])]
    expect([...new Set(all)]).toEqual(Array(4).fill(expect.stringMatching(/^[\da-f-]{36}$/)))
  })

  test("TokenRelay gives a cookie's user a token that does not open the shop API", async () => {
    await get('/relayed', { headers: { cookie: (await backOfficeVisitor(stack, 'owner')).cookie } })
    const token = upstream.last.headers.authorization.replace('Bearer ', '')
    expect((await verify(token, { typ: 'at+jwt' })).payload.sub).toBe('demo-owner')
    expect((await get('/api/product', { token })).status).toBe(401)
  })
})

describe('RequestRateLimiter, across three gateways', () => {
  test('lets a burst through, and then the replenish rate', async () => {
    const from = (ip) => times(6, () => get('/byip', { headers: { 'cf-connecting-ip': ip } }))
    await stack.clock.crawlFromNextSecond()
    const first = await from('192.0.2.1')
    expect(first.map(({ status, headers }) => `${status} ${headers['x-ratelimit-remaining']}`).sort()).toEqual([
      '200 0',
      '200 1',
      '200 2',
      '200 3',
      '429 0',
      '429 0',
    ])
    expect(first[0].headers).toMatchObject({
      'x-ratelimit-replenish-rate': '2',
      'x-ratelimit-burst-capacity': '4',
      'x-ratelimit-requested-tokens': '1',
    })
    await stack.clock.crawlFromNextSecond()
    expect([statusesOf(await from('192.0.2.1')), statusesOf(await from('192.0.2.2'))]).toEqual([
      { 200: 2, 429: 4 },
      { 200: 4, 429: 2 },
    ])
  })

  test('counts by user, and refuses a request with no key', async () => {
    const statuses = []
    for (const token of [tokens.owner, tokens.owner, tokens.clerk, undefined])
      statuses.push((await get('/byuser', { token })).status)
    expect(statuses).toEqual([200, 429, 200, 403])
  })

  test('can be listed twice', async () => {
    const statuses = []
    for (const key of ['a', 'a', 'a', 'b', 'b']) statuses.push(await statusOf('/twice', { 'x-key': key }))
    expect([...statuses, await statusOf('/twice/other', { 'x-key': 'c' })]).toEqual([200, 200, 429, 200, 429, 200])
  })

  test('can let a request with no key through, and refuse with another status', async () => {
    expect([await statusOf('/lenient'), await statusOf('/lenient', { 'x-key': 'a' })]).toEqual([200, 503])
  })
})

describe('CircuitBreaker, across three gateways', () => {
  test("opens at Resilience4j's failure rate, and closes after a probe", async () => {
    const statuses = []
    for (const status of [200, 503, 500, 502, 200]) {
      statuses.push(await statusOf(`/fragile?status=${status}`))
      // A gateway with a standing lease keeps a good outcome to itself for 2 s.
      await stack.clock.skip(status === 503 ? 2200 : 0)
    }
    expect(statuses).toEqual([200, 503, 500, 502, 503])
    expect(upstream.received).toHaveLength(4)
    await stack.clock.skip(2000)
    expect(await statusOf('/fragile')).toBe(200)
  })

  test('has a time limit', async () => {
    expect((await get('/limited?hold')).json.code).toBe('upstream_timeout')
  })

  test('falls back with the body and the cause, while closed and while open', async () => {
    for (let attempt = 0; attempt < 5; attempt++) {
      expect((await stack.call('POST', '/rescued?q=1', { body: 'order' })).status).toBe(200)
      await stack.clock.settle()
    }
    expect(upstream.last).toMatchObject({ url: '/spare?q=1', body: 'order' })
    expect(upstream.received.map(({ headers }) => headers['execution-exception-type'])).toEqual([
      ...Array(4).fill('upstream_unreachable'),
      'circuit_open',
    ])
  })

  test('reports the failure itself if the fallback leads nowhere', async () => {
    expect(await statusOf('/stranded')).toBe(502)
  })
})

test('Retry backs off, and each attempt meets the later filters afresh', async () => {
  upstream.handler = (_request, response) => response.writeHead(upstream.received.length < 3 ? 503 : 200).end()
  expect(await statusOf('/flaky/a/b')).toBe(200)
  expect(upstream.received.map(({ url, lines }) => [url, lines['x-once']])).toEqual(Array(3).fill(['/a/b', ['1']]))
  expect(upstream.last.at - upstream.received[0].at).toBeGreaterThanOrEqual(145)
})

test('RemoveJsonAttributesResponseBody edits even a compressed body, keeps numbers, and leaks nothing it cannot read', async () => {
  const answerWith = (body) => {
    upstream.handler = (_request, response) =>
      response.writeHead(200, { 'content-type': 'application/json', 'content-encoding': 'gzip' }).end(gzipSync(body))
    return get('/redacted')
  }
  expect((await answerWith('{"id":9007199254740993,"secret":1,"list":[{"secret":2,"price":1.50}]}')).text).toBe(
    '{"id":9007199254740993,"list":[{"price":1.50}]}',
  )
  expect((await answerWith('{"secret":')).json.code).toBe('upstream_unreadable')
})

test('RequestSize holds for a chunked body too', async () => {
  const send = async (size) =>
    (await fetch(`${stack.url}/small`, { method: 'POST', duplex: 'half', body: new Blob(['x'.repeat(size)]).stream() }))
      .status
  expect([await send(1024), await send(1025)]).toEqual([200, 413])
})

test('the target and the Host can be changed', async () => {
  await get('/moved/7?dropped')
  await get('/chosen', { headers: { 'x-target': `${upstream.url}/picked?a=1` } })
  await get('/hosted', { headers: { host: 'shop.example' } })
  expect(upstream.received.map(({ url }) => url)).toEqual(['/items/7?v=1', '/picked?a=1', '/hosted'])
  expect(upstream.last.headers.host).toBe('shop.example')
})

test('a variable stays text in a path, a query and a header', async () => {
  await get('/echoed/a%2Fb%3F%26c=%0D%0AX-Evil:1')
  expect(upstream.last.url).toBe('/items/a%2Fb%3F%26c%3D%0D%0AX-Evil%3A1?item=a%2Fb%3F%26c%3D%0D%0AX-Evil%3A1')
  expect(upstream.last.headers).toMatchObject({ 'x-item': 'a/b?&c=%0D%0AX-Evil:1' })
})
