import { beforeEach, describe, expect, test } from 'vitest'
import { stringify } from 'yaml'
import { deadAddress, statusesOf, times, useUpstream } from '../support/http.ts'
import { routeFixture } from '../support/route-reading.ts'
import { route, routeFile } from '../support/routes.ts'
import { backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const upstream = useUpstream()
beforeEach(() => upstream.reset())

const publish = (file) => stack.publish(['routes/test', typeof file === 'string' ? file : stringify(file)])
const publishFixture = (name) => publish(routeFixture(name).replace('http://127.0.0.1:8914', upstream.url))
const get = (path, headers) => stack.call('GET', path, { headers })
const register = (name) =>
  stack.call('POST', `/nacos/v1/ns/instance?serviceName=${name}&ip=127.0.0.1&port=${upstream.port}`, {
    token: stack.secrets.adminToken,
  })

describe('Gateway MVC', () => {
  test('matches under its context path', async () => {
    await publishFixture('mvc-context-path')
    expect([(await get('/edge/demo/x')).json.url, (await get('/demo/x')).status]).toEqual(['/edge/demo/x', 404])
  })

  test('applies its read timeout', async () => {
    await publishFixture('mvc-read-timeout')
    expect((await get('/demo/x?delay=5000')).status).toBe(504)
  })

  test('retries a series of statuses', async () => {
    await publishFixture('mvc-arguments')
    await get('/demo/x?status=503')
    expect(upstream.received.map(({ headers }) => headers['x-shop'])).toEqual(['north', 'north', 'north'])
  })
})

describe('Zuul', () => {
  test.each([
    [{}, {}, '/people/7', '/7'],
    [{}, {}, '/people', '/'],
    [{}, { stripPrefix: false }, '/people/7', '/people/7'],
    [{}, { path: '/people/*/cards' }, '/people/7/cards', '/7/cards'],
    [{}, { path: '/people/all' }, '/people/all', '/people/all'],
    [{}, { base: '/v1/' }, '/people/7', '/v1/7'],
    [{ prefix: '/edge/' }, {}, '/edge/people/7', '/7'],
    [{ prefix: '/edge' }, { stripPrefix: false }, '/edge/people/7', '/people/7'],
    [{ prefix: '/edge', stripPrefix: false }, {}, '/edge/people/7', '/edge/7'],
    [{ prefix: '/edge', stripPrefix: false }, { stripPrefix: false }, '/edge/people/7', '/edge/people/7'],
    [{ prefix: '/edge' }, {}, '/people/7', undefined],
    [{ ignoredPatterns: '/**/admin/**' }, {}, '/people/admin/7', undefined],
    [{ ignoredPatterns: '/**/admin/**' }, {}, '/people/admin%2F7', undefined],
  ])('with %j and a route with %j sends %s as %s', async (zuul, { base = '', ...fields }, path, sent) => {
    await publish({ zuul: { ...zuul, routes: { people: { url: upstream.url + base, ...fields } } } })
    expect([(await get(path)).status, upstream.last?.url]).toEqual([sent ? 200 : 404, sent])
  })

  test.each([
    [{}, {}, []],
    [{ sensitiveHeaders: '' }, {}, ['authorization', 'cookie', 'set-cookie']],
    [{ sensitiveHeaders: '' }, { sensitiveHeaders: 'Cookie,Set-Cookie' }, ['authorization']],
    [{ ignoredHeaders: 'Cookie' }, { sensitiveHeaders: '' }, ['authorization', 'set-cookie']],
  ])('with %j and a route with %j passes %j', async (zuul, fields, passed) => {
    await publish({ zuul: { ...zuul, routes: { people: { url: upstream.url, ...fields } } } })
    upstream.handler = (_, response) => response.writeHead(200, { 'set-cookie': 'b=2' }).end()
    const answer = await get('/people', { authorization: 'Basic YTpi', cookie: 'a=1' })
    const seen = { ...upstream.last.headers, ...answer.headers }
    expect(['authorization', 'cookie', 'set-cookie'].filter((name) => name in seen)).toEqual(passed)
  })

  test('routes a registered service by itself, before a catch-all', async () => {
    await register('cards')
    await publish({ zuul: { prefix: '/edge', routes: { rest: { path: '/**', url: await deadAddress() } } } })
    await expect
      .poll(async () => (await get('/edge/cards/7', { cookie: 'a=1' })).json.url, { timeout: 5000 })
      .toBe('/7')
    expect([upstream.last.headers.cookie, (await get('/edge/else')).status]).toEqual([undefined, 502])
  })

  test("makes as many attempts as Ribbon would, each within Ribbon's timeout, only where it may retry", async () => {
    await register('stock')
    const routes = { again: { serviceId: 'stock', retryable: true }, once: { serviceId: 'stock' } }
    await publish({ zuul: { routes }, ribbon: { ReadTimeout: 300, MaxAutoRetries: 1, MaxAutoRetriesNextServer: 1 } })
    for (const [path, attempts] of [
      ['/again', 4],
      ['/once', 1],
    ]) {
      upstream.reset()
      expect([(await get(`${path}?delay=5000`)).status, upstream.received.length]).toEqual([504, attempts])
    }
  })
})

test('Hystrix falls back at its time limit, and then stops calling', async () => {
  const hystrix = { name: 'Hystrix', args: { name: 'slow', fallbackUri: 'forward:/sorry' } }
  const command = {
    default: { 'circuitBreaker.requestVolumeThreshold': 2, 'circuitBreaker.sleepWindowInMilliseconds': 60_000 },
    'slow.execution.isolation.thread.timeoutInMilliseconds': 200,
  }
  await publish(
    routeFile(
      [route('a', upstream.url, hystrix), route('sorry', 'no://op', 'SetStatus=202')],
      {},
      { hystrix: { command } },
    ),
  )
  expect(statusesOf(await times(2, () => get('/a?delay=800')))).toEqual({ 202: 2 })
  await expect.poll(async () => (await get('/a?delay=0')).status, { timeout: 5000 }).toBe(202)
})

test.each([
  ['allowedOrigins', '*'],
  ['allowedOriginPatterns', 'https://*'],
])(
  "CORS with %s %s and credentials loads with a warning, and lends no other site a user's session",
  async (name, value) => {
    const cors = { globalcors: { corsConfigurations: { '[/**]': { [name]: value, allowCredentials: true } } } }
    const routes = [
      route('open', upstream.url),
      route('own', upstream.url, 'Authenticate'),
      route('onward', 'forward:/api/me'),
    ]
    const published = await stack.admin('PUT', '/api/routes/test', routeFile(routes, cors))
    expect(published.json).toMatchObject({ applied: true, problems: [{ severity: 'warning' }] })

    const origin = 'https://elsewhere.example'
    expect((await get('/open', { origin })).headers).toMatchObject({
      'access-control-allow-origin': origin,
      'access-control-allow-credentials': 'true',
    })
    const owner = await backOfficeVisitor(stack, 'owner')
    const statuses = (headers) =>
      Promise.all(
        ['/own', '/onward'].map(async (path) => (await owner.send('GET', stack.url + path, { headers })).status),
      )
    expect([await statuses({}), await statuses({ origin })]).toEqual([
      [200, 200],
      [403, 403],
    ])
  },
)
