import { beforeAll, describe, expect, test } from 'vitest'
import { call, deadAddress, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true, copies: 3 })
let tokens
let turn = 0

/** Each call goes to the next of the three gateways. */
const get = (path, options) => call('GET', stack.urls[turn++ % 3] + path, options)
const burst = async (count, path, options) => statusesOf(await times(count, () => get(path, options)))
/** Calls that are all in flight together, and that take `ms` by the workers' clock. */
const overlapping = async (count, path, ms = 0) =>
  statusesOf(
    await upstream.overlap(
      count,
      () => get(path),
      () => stack.clock.skip(ms),
    ),
  )
const as = (origin) => ({ headers: { 'x-app': origin } })

async function inTurn(...requests) {
  const statuses = []
  for (const request of requests) statuses.push((await get(...[request].flat())).status)
  return statuses
}

const breaker = { timeWindow: 2, minRequestAmount: 3, statIntervalMs: 3_600_000 }
const daily = { count: 2, interval: 1, intervalUnit: 3 }
const RULES = {
  flow: [
    { resource: 'threads', grade: 0, count: 2 },
    { resource: 'stream', grade: 0, count: 1 },
    { resource: 'hangup', grade: 0, count: 1 },
    { resource: 'queue', count: 10, controlBehavior: 2, maxQueueingTimeMs: 550 },
    { resource: 'warm', count: 15, controlBehavior: 1, warmUpPeriodSec: 2 },
    { resource: 'warmqueue', count: 15, controlBehavior: 3, maxQueueingTimeMs: 500 },
    { resource: 'read', count: 3, strategy: 1, refResource: 'write' },
    { resource: 'origins', count: 1, limitApp: 'small' },
    { resource: 'origins', count: 3, limitApp: 'other' },
    { resource: 'chained', count: 1, strategy: 2, refResource: 'sentinel_gateway_context$$route$$viaone' },
    { resource: 're[12]', regex: true, count: 2 },
    { resource: 'shadowed', count: 2, shadow: true },
  ],
  degrade: [
    { resource: 'ratio', grade: 1, count: 0.5, ...breaker },
    { resource: 'slow', grade: 0, count: 100, slowRatioThreshold: 0.5, ...breaker },
    { resource: 'dead', grade: 2, count: 2, ...breaker },
    { resource: 'picky', grade: 2, count: 2, ...breaker },
  ],
  authority: [
    { resource: 'white', limitApp: 'partner' },
    { resource: 'black', limitApp: 'robot,anonymous', strategy: 1 },
  ],
  'gw-api-group': [
    { apiName: 'exports', predicateItems: [{ pattern: '/plain/**/export', matchStrategy: 1 }] },
    { apiName: 'chained', predicateItems: [{ pattern: '/via.*', matchStrategy: 2 }] },
  ],
  'gw-flow': [
    { resource: 'exports', resourceMode: 1, ...daily },
    ...['ip', 'host', 'header', 'query', 'cookie', 'user', 'merchant', 'client'].map((by, parseStrategy) => ({
      resource: `by${by}`,
      ...daily,
      paramItem: { parseStrategy, fieldName: 'k' },
    })),
  ],
}

beforeAll(async () => {
  const named = Object.values(RULES).flatMap((rules) => rules.flatMap((rule) => rule.resource ?? []))
  const ids = new Set([...named, 'write', 'viaone', 'viatwo', 're1', 're2', 'plain'].filter((id) => /^\w+$/.test(id)))
  const dead = await deadAddress()
  tokens = await accessTokens(stack, 'owner', 'clerk', 'rival')
  await stack.publish(
    ['routes/test', routeFile([...ids].map((id) => route(id, id === 'dead' ? dead : upstream.url)))],
    ['guard/gateway', { originHeader: 'x-app' }],
    ...Object.entries(RULES).map(([type, rules]) => [`rules/gateway/${type}`, rules]),
  )
  await burst(6, '/plain')
})

describe('flow rules, across three gateways', () => {
  test('concurrency', async () => {
    upstream.reset()
    expect(await overlapping(9, '/threads?hold')).toEqual({ 200: 2, 429: 7 })
    expect(upstream.mostInFlight).toBe(2)
    await expect.poll(() => overlapping(2, '/threads?hold')).toEqual({ 200: 2 })
  })

  test('a call is in flight until its body has been sent', async () => {
    let finish
    upstream.handler = (_request, response) => {
      finish = () => response.end('last')
      response.write('first ')
    }
    const streaming = await fetch(`${stack.url}/stream`)
    upstream.reset()
    expect(await inTurn('/stream', '/stream')).toEqual([429, 429])
    finish()
    expect(await streaming.text()).toBe('first last')
    await expect.poll(() => inTurn('/stream'), { timeout: 3000 }).toEqual([200])
  })

  test('a client that hangs up frees its slot at once', async () => {
    const client = new AbortController()
    const abandoned = get('/hangup?hold', { signal: client.signal }).catch(() => 'hung up')
    await expect.poll(() => upstream.last?.url).toContain('/hangup')
    expect(await inTurn('/hangup')).toEqual([429])
    client.abort()
    expect(await abandoned).toBe('hung up')
    upstream.release()
    await expect.poll(() => inTurn('/hangup'), { timeout: 3000 }).toEqual([200])
  })

  test('queueing spaces calls out', async () => {
    upstream.reset()
    await stack.clock.crawlFromNextSecond()
    const { 200: passed, 429: refused } = await burst(15, '/queue')
    expect([passed >= 6, refused >= 5]).toEqual([true, true])
    expect(upstream.last.at - upstream.received[0].at).toBeGreaterThan((passed - 2) * 100)
  })

  test('warm-up starts at a third and reaches the full rate', async () => {
    const passes = []
    for (let second = 0; second < 5; second++) {
      await stack.clock.crawlFromNextSecond()
      passes.push((await burst(18, '/warm'))[200])
    }
    expect([passes[0], passes.at(-1)]).toEqual([5, 15])
  })

  test('warm-up with queueing starts at a third too', async () => {
    await stack.clock.crawlFromNextSecond()
    expect((await burst(12, '/warmqueue'))[200]).toBeOneOf([3, 4])
  })

  test("relate judges one resource by another's traffic", async () => {
    expect(await burst(6, '/read')).toEqual({ 200: 6 })
    await stack.clock.crawlFromNextSecond()
    await burst(3, '/write')
    expect(await burst(3, '/read')).toEqual({ 429: 3 })
  })

  test('chain limits one entrance only', async () => {
    await stack.clock.crawlFromNextSecond()
    expect([await burst(3, '/viaone'), await burst(3, '/viatwo')]).toEqual([{ 200: 1, 429: 2 }, { 200: 3 }])
  })

  test('limitApp names an origin, or gives each other one its own count', async () => {
    await stack.clock.crawlFromNextSecond()
    const passes = await Promise.all(
      ['small', 'a', 'b'].map(async (origin) => (await burst(5, '/origins', as(origin)))[200]),
    )
    expect(passes).toEqual([1, 3, 3])
  })

  test('a regex covers each resource that it matches', async () => {
    await stack.clock.crawlFromNextSecond()
    expect([await burst(3, '/re1'), await burst(3, '/re2')]).toEqual(Array(2).fill({ 200: 2, 429: 1 }))
  })

  test('a shadow rule counts what it would block, and blocks nothing', async () => {
    await stack.clock.crawlFromNextSecond()
    expect(await burst(6, '/shadowed')).toEqual({ 200: 6 })
    const counted = async () => (await stack.admin('GET', '/api/metrics/gateway?resource=shadowed')).json.points
    await expect.poll(counted).toMatchObject([{ pass: 6, block: 0, shadowBlock: 4 }])
  })
})

describe('breakers, across three gateways', () => {
  test('an error ratio opens one, a single probe tests it, and each change is an event', async () => {
    await stack.clock.crawlFromNextSecond()
    expect(await inTurn('/ratio', '/ratio?status=500', '/ratio?status=522')).toEqual([200, 500, 522])
    // The first gateway has a standing lease, and keeps its good outcome to itself until that ends.
    await stack.clock.skip(2200)
    const refused = await get('/ratio')
    expect([refused.status, refused.json.code, refused.headers['retry-after']]).toEqual([503, 'circuit_open', '2'])

    await stack.clock.skip(2000)
    expect(await overlapping(9, '/ratio?hold&status=500')).toEqual({ 500: 1, 503: 8 })
    await stack.clock.skip(2100)
    expect(await overlapping(9, '/ratio?hold')).toEqual({ 200: 1, 503: 8 })
    await stack.clock.settle()
    expect(await burst(6, '/ratio')).toEqual({ 200: 6 })

    const { events } = (await stack.admin('GET', '/api/events/gateway')).json
    expect(events.map(({ to }) => to).reverse()).toEqual(['open', 'half-open', 'open', 'half-open', 'closed'])
    expect(events.at(-1)).toMatchObject({ resource: 'ratio', from: 'closed', reason: '2 of 3 calls failed' })
  })

  test('slow calls open one', async () => {
    expect(await overlapping(3, '/slow?hold', 200)).toEqual({ 200: 3 })
    await expect.poll(() => burst(3, '/slow'), { timeout: 1000 }).toEqual({ 503: 3 })
  })

  test('refused connections open one', async () => {
    expect(await burst(3, '/dead')).toEqual({ 502: 3 })
    await expect.poll(() => burst(3, '/dead'), { timeout: 1000 }).toEqual({ 503: 3 })
  })

  test('what counts as an error can be set', async () => {
    await stack.publish(['guard/gateway', { originHeader: 'x-app', errors: [404] }])
    await burst(4, '/picky?status=500')
    await stack.clock.settle()
    expect(await burst(3, '/picky?status=404')).toEqual({ 404: 3 })
    await expect.poll(() => burst(3, '/picky'), { timeout: 1000 }).toEqual({ 503: 3 })
  })
})

describe('authority rules, across three gateways', () => {
  test('a caller with no origin is anonymous, and passes no white list', async () => {
    expect(await inTurn(['/white', as('partner')], ['/white', as('other')], '/white', ['/white', as(' ')])).toEqual([
      200, 403, 403, 403,
    ])
    expect(await inTurn(['/black', as('robot')], '/black', ['/black', as('person')])).toEqual([403, 403, 200])
  })

  test("a credential's client beats the header", async () => {
    expect(
      await inTurn(['/white', { token: tokens.owner, ...as('partner') }], ['/black', { token: tokens.owner }]),
    ).toEqual([403, 200])
  })
})

describe('gateway rules, across three gateways', () => {
  const header = (name) => (value) => ['', { headers: { [name]: value } }]

  test.each([
    ['ip', header('cf-connecting-ip'), '192.0.2.1', '192.0.2.2'],
    ['host', header('host'), 'a.example', 'b.example'],
    ['header', header('k'), 'a', 'b'],
    ['query', (value) => [`?k=${value}`], 'a', 'b'],
    ['cookie', header('cookie'), 'x=1; k=a', 'k=b'],
    ['user', (user) => ['', { token: tokens[user] }], 'owner', 'clerk'],
  ])('each %s has its own allowance', async (by, requestFor, one, another) => {
    const [a, b] = [one, another].map(requestFor).map(([query, options]) => [`/by${by}${query}`, options])
    expect(await inTurn(a, a, a, b, a)).toEqual([200, 200, 429, 200, 429])
  })

  test("a merchant's users share one, as do a client's", async () => {
    const visits = (path) => ['owner', 'clerk', 'owner', 'rival'].map((user) => [path, { token: tokens[user] }])
    expect(await inTurn(...visits('/bymerchant'), '/bymerchant')).toEqual([200, 200, 429, 200, 200])
    expect(await inTurn(...visits('/byclient'))).toEqual([200, 200, 429, 429])
  })

  test('an API group limits its paths, however they are spelt, and says when to come back', async () => {
    expect(await inTurn('/plain/export', '/plain/a/export', '/plain/%65xport;x', '/plain/other')).toEqual([
      200, 200, 429, 200,
    ])
    const { headers, json } = await get('/plain/export')
    expect(json).toMatchObject({
      code: 'param_flow_limited',
      route: 'plain',
      resource: 'exports',
      message: expect.any(String),
    })
    expect(Number(headers['retry-after'])).toBeGreaterThan(86_000)
    expect(headers).toMatchObject({
      'ratelimit-policy': '"param-flow";q=2;w=86400',
      ratelimit: `"param-flow";r=0;t=${headers['retry-after']}`,
    })
  })
})

test('a block is a page for browsers, or what is configured for its route or group', async () => {
  const page = await get('/plain/export', { headers: { accept: 'text/html' } })
  expect([page.status, page.text]).toEqual([429, expect.stringContaining('Try again in 24 hours.')])

  const blockResponses = {
    exports: { mode: 'response', status: 200, contentType: 'text/csv', body: 'later' },
    white: { mode: 'redirect', url: '/join' },
  }
  await stack.publish(['guard/gateway', { blockResponse: { mode: 'json' }, blockResponses }])
  expect(await get('/plain/export')).toMatchObject({
    status: 200,
    text: 'later',
    headers: { 'content-type': 'text/csv' },
  })
  expect(await get('/white')).toMatchObject({ status: 302, headers: { location: '/join' } })
  expect((await get('/black', { headers: { accept: 'text/html' } })).json.code).toBe('authority_denied')
  expect(
    (await stack.admin('PUT', '/api/guard/gateway', { blockResponse: { mode: 'redirect' } })).json.problems,
  ).toMatchObject([{ field: 'blockResponse.url' }])
})

describe('system rules, across three gateways', () => {
  const publish = (rule) => stack.publish(['rules/gateway/system', [rule]])

  test('QPS is one budget for all routes, and never applies to the admin API', async () => {
    await publish({ qps: 4 })
    await stack.clock.crawlFromNextSecond()
    expect(await burst(2, '/plain/export'), 'a request counts once, though it is in a group').toEqual({ 200: 2 })
    expect(await burst(6, '/write')).toEqual({ 200: 2, 503: 4 })
    expect((await get('/plain')).json.code).toBe('system_overloaded')
    expect((await stack.admin('GET', '/api/routes')).status).toBe(200)
  })

  test('concurrency admits one more than maxThread, as in Sentinel', async () => {
    await publish({ maxThread: 2 })
    expect(await overlapping(9, '/plain?hold')).toEqual({ 200: 3, 503: 6 })
  })

  test('average response time blocks until the slow calls leave the window', async () => {
    await publish({ avgRt: 100 })
    await stack.clock.crawlFromNextSecond()
    await overlapping(3, '/plain?hold', 300)
    await stack.clock.settle()
    expect(await burst(3, '/plain')).toEqual({ 503: 3 })
    await stack.clock.skip(1000)
    expect(await burst(3, '/plain')).toEqual({ 200: 3 })
  })

  test('adaptive shedding caps a service that has become slow', async () => {
    await publish({ adaptive: true })
    await stack.clock.crawlFromNextSecond()
    for (let round = 0; round < 4; round++) expect(await overlapping(3, '/plain?hold', 20)).toEqual({ 200: 3 })
    await stack.clock.skip(1000)
    await overlapping(3, '/plain?hold', 600)
    await stack.clock.settle()
    expect(await overlapping(12, '/plain?hold')).toEqual({ 200: 4, 503: 8 })
  })
})
