import { describe, expect, test } from 'vitest'
import { stringify } from 'yaml'
import { buildRoutes } from '#shared/routing/build-routes.ts'
import { reading, routeFixture } from '../../support/route-reading.ts'

const clean = { errors: [], warnings: [] }

describe('Gateway MVC', () => {
  const neighbours = [
    { ...reading('[{"id": "sorry", "uri": "no://op", "predicates": ["Path=/sorry"]}]').set, name: 'z' },
  ]
  const besideFallback = (text) => reading(text, { neighbours })
  const withFilter = (filter) =>
    stringify({
      'server.servlet.context-path': '/a/b',
      'spring.cloud.gateway.mvc.routes': [{ id: 'r', uri: 'http://a', predicates: ['path=/r'], filters: [filter] }],
    })

  test.each([
    ['Retry=2,SERVER_ERROR', 'Retry=2, series: SERVER_ERROR'],
    ['Retry=2,BAD_GATEWAY', 'Retry=2, BAD_GATEWAY'],
    [{ name: 'Retry', args: { retries: 1, cacheBody: true } }, 'Retry=retries: 1'],
    [
      { name: 'AddRequestHeader', args: { name: 'A', values: 'b,c' } },
      'AddRequestHeader=name: A, value: b',
      'AddRequestHeader=name: A, value: c',
    ],
    [
      { name: 'CircuitBreaker', args: { id: 'c', fallbackPath: '/sorry' } },
      'CircuitBreaker=name: c, fallbackUri: forward:/sorry',
    ],
    [{ name: 'setPath', args: { path: '/x' } }, 'SetPath=template: /x'],
    [{ name: 'RedirectTo', args: { status: 302, uri: '/x' } }, 'RedirectTo=status: 302, url: /x'],
    ['RequestSize=1MB', 'RequestSize=maxSize: 1MB'],
    ['preserveHost', 'PreserveHostHeader'],
    ['StripContextPath', 'StripPrefix=parts: 2'],
  ])('reads %j', (filter, ...filters) => {
    expect(besideFallback(withFilter(filter))).toMatchObject({ ...clean, routes: [{ filters }] })
  })

  test.each([
    ['mvc-arguments', {}],
    ['mvc-routes-map', {}],
    ['mvc-context-path', { 'spring.webflux.base-path': '/edge' }],
    ['mvc-read-timeout', { 'httpclient.response-timeout': '500ms' }],
  ])('reads %s', (name, settings) => {
    expect(besideFallback(routeFixture(name))).toMatchObject({ ...clean, routes: [{ id: 'demo' }], set: { settings } })
  })

  test('reports a setting of its client that has no effect', () => {
    expect(
      reading(`spring.cloud.gateway.mvc.http-client.ssl-bundle: a\n${withFilter('StripPrefix=1')}`).warnings,
    ).toEqual(['1: http-client.ssl-bundle has no effect.'])
  })
})

describe('a ConfigMap', () => {
  const MANIFEST = `apiVersion: apps/v1
kind: Deployment
---
apiVersion: v1
kind: ConfigMap
data:
  TARGET: http://flat
  prometheus.yml: "{{ not ours"
  application-prod.properties: |
    spring.cloud.gateway.routes[0]=prod=http://a,Path=/p
  application.yml: |
    spring.cloud.gateway.routes:
      - id: plain
        uri: \${TARGET}
        predicates: [Path=/a]
`

  test('gives the routes of its files, by profile, with its other entries as settings', () => {
    expect(reading(routeFixture('config-map'))).toMatchObject({ ...clean, routes: [{ id: 'demo' }] })
    expect(reading(MANIFEST)).toMatchObject({ ...clean, routes: [{ id: 'plain', uri: 'http://flat' }] })
    expect(reading(MANIFEST, { profiles: ['prod'] })).toMatchObject({ ...clean, routes: [{ id: 'prod' }] })
  })

  test('may spell its settings as environment variables', () => {
    const data = {
      SPRING_CLOUD_GATEWAY_ROUTES_0_URI: 'http://a',
      SPRING_CLOUD_GATEWAY_ROUTES_0_PREDICATES_0: 'Path=/a',
    }
    expect(reading(stringify({ apiVersion: 'v1', kind: 'ConfigMap', data })).routes).toMatchObject([
      { uri: 'http://a', predicates: ['Path=/a'] },
    ])
  })

  test.each([
    [MANIFEST.replace('[Path=/a]', '[Pth=/a]'), /^15: Route plain: Pth/],
    [MANIFEST.replace('id: plain', 'id: plain: a'), /^13: application.yml: Invalid YAML/],
    [
      JSON.stringify({ apiVersion: 'v1', kind: 'ConfigMap', data: { 'application.yml': '\n\nroutes: [{uri: x}]' } }),
      /^1: /,
    ],
    ['apiVersion: v1\nkind: Service\n', /^1: This is a Kubernetes manifest/],
  ])('has its errors on the lines of the manifest: %#', (text, error) => {
    expect(reading(text).errors).toEqual([expect.stringMatching(error)])
  })
})

describe('Zuul', () => {
  test('routes every registered service unless it is told not to', () => {
    expect(reading(routeFixture('zuul'))).toMatchObject({
      ...clean,
      routes: [{ id: 'demo', uri: 'lb://demo', predicates: ['Path=pattern: /demo/**'] }],
      set: { settings: { 'discovery.locator.enabled': 'true' } },
    })
    expect(reading(`zuul.ignoredServices: '*'\n${routeFixture('zuul')}`).set.settings).toEqual({})
  })

  test('reports what it cannot act on, and what is wrong', () => {
    const text = 'zuul.semaphore.max-semaphores=1\n\nzuul.routes.a.strip-prefix=maybe'
    expect(reading(text)).toMatchObject({
      warnings: ['1: semaphore.max-semaphores has no effect.'],
      errors: ['3: Route a: strip-prefix must be true or false, not "maybe".'],
    })
  })

  test('lets the last route for a path win, and takes a list item with commas for one name', () => {
    const routes = { a: '/do/**', b: { path: '/do/**', sensitiveHeaders: ['Cookie, Authorization'] } }
    expect(reading(stringify({ zuul: { routes } }))).toMatchObject({
      routes: [{ id: 'b', filters: ['StripPrefix=parts: 1'] }],
      warnings: [expect.stringContaining('replaces it'), expect.stringContaining('removes no header')],
    })
  })

  test('gives the services that it discovers their limits and timeouts, and leaves out those that it ignores', () => {
    const ratelimit = { enabled: true, defaultPolicy: { limit: 0 }, policies: { limited: { limit: 3 } } }
    const { set, routes, errors } = reading(
      stringify({
        zuul: { prefix: '/edge', ignoredServices: 'old-*, a.b', ratelimit },
        'ribbon.ReadTimeout': 700,
        'hystrix.command.default.execution.isolation.thread.timeoutInMilliseconds': 900,
      }),
    )
    expect([errors, routes]).toMatchObject([
      [],
      [{ uri: 'lb://limited', filters: expect.arrayContaining([expect.stringContaining('capacity: 3')]) }],
    ])
    const located = buildRoutes(set, ['cards', 'old-cards', 'a.b'], () => {}).filter(({ isLocated }) => isLocated)
    expect(located).toMatchObject([
      { isBroken: false, responseTimeoutMs: 700, predicates: [{ text: 'Path=pattern: /edge/cards/**' }] },
    ])
    expect(located[0].filters.at(-1).text).toBe('Hystrix=name: cards')
  })

  test("takes a route's own rate limits, or else the default ones", () => {
    const ratelimit = {
      enabled: true,
      defaultPolicyList: [{ limit: 9 }],
      policyList: { a: [{ limit: 2, refreshInterval: 5, type: ['origin'] }] },
    }
    const { routes } = reading(stringify({ zuul: { ratelimit, routes: { a: '/a/**', b: '/b/**' } } }))
    expect(routes.map(({ filters }) => filters.at(-1).replaceAll('bucket4j-rate-limiter.', ''))).toEqual([
      'RequestRateLimiter=key-resolver: ip, capacity: 2, refillPeriod: 5000, refillStyle: INTERVALLY',
      'RequestRateLimiter=key-resolver: route, capacity: 9, refillPeriod: 60000, refillStyle: INTERVALLY',
    ])
  })
})

describe("Ribbon's and Feign's settings", () => {
  const ROUTES = ['lb://a', 'lb://b', 'http://c'].map((uri, at) => ({ id: `r${at}`, uri, predicates: [`Path=/${at}`] }))
  const read = (settings, routes = ROUTES) => reading(stringify({ ...settings, 'spring.cloud.gateway.routes': routes }))

  test("apply to lb:// routes, and a service's own win", () => {
    const { routes, errors } = read({
      ribbon: { ReadTimeout: 100, MaxAutoRetries: 1, MaxAutoRetriesNextServer: 2 },
      'feign.client.config.b.readTimeout': 200,
      'a.ribbon.NFLoadBalancerRuleClassName': 'com.netflix.loadbalancer.RandomRule',
    })
    const retry = expect.stringContaining('Retry=retries: 5')
    expect([errors, routes.map(({ metadata, filters }) => [metadata, ...filters])]).toEqual([
      [],
      [
        [{ 'response-timeout': '100', 'balancer.rule': 'random', 'balancer.retries': '0' }, retry],
        [{ 'response-timeout': '200', 'balancer.retries': '0' }, retry],
        [{}],
      ],
    ])
  })

  test("give way to a route's own, and are reported where they have no effect", () => {
    const { routes, warnings } = read({ 'ribbon.ReadTimeout': 100, 'ribbon.eager-load.enabled': true }, [
      { ...ROUTES[0], metadata: { responseTimeout: 5 } },
    ])
    expect(routes[0].metadata).toEqual({ responseTimeout: '5' })
    expect(warnings[1]).toBe('2: ribbon.eager-load.enabled has no effect on these routes.')
  })

  test('give each listed server a share', () => {
    expect(read({ 'a.ribbon.listOfServers': 'one:80, https://two' }, [ROUTES[0]]).routes).toMatchObject([
      { id: 'r0', uri: 'http://one:80', predicates: ['Path=/0', 'Weight=group: r0, weight: 1'] },
      { id: 'r0-2', uri: 'https://two' },
    ])
  })
})

describe('a discovery locator', () => {
  const locator = (settings) =>
    reading(stringify({ 'spring.cloud.gateway.discovery.locator': { enabled: true, ...settings } }))
  const urisOf = ({ set }) =>
    buildRoutes(set, ['a-api', 'b-api', 'Web'], expect.unreachable).map(({ definition }) => definition.uri)

  test.each([
    ["serviceId.endsWith('-api') && serviceId != 'b-api'", ['lb://a-api']],
    ["serviceId matches 'b.*' or serviceId.toLowerCase().equals('web')", ['lb://b-api', 'lb://Web']],
    ["!serviceId.contains('api')", ['lb://Web']],
    ['false', []],
  ])('includes what %s says', (includeExpression, uris) => {
    expect(urisOf(locator({ includeExpression }))).toEqual(uris)
  })

  test.each([
    "metadata['edge'] == 'true'",
    "serviceId.length('a')",
    "serviceId == 'a' &&",
    "serviceId == 'a' serviceId == 'b'",
  ])('refuses %s on its line', (includeExpression) => {
    expect(locator({ includeExpression }).errors).toEqual([expect.stringMatching(/^3: .*cannot evaluate/)])
  })

  test("balances where the file builds an address from an instance's port", () => {
    const read = locator({ urlExpression: "'http://'+serviceId+':'+port" })
    expect([urisOf(read)[0], read.warnings]).toEqual(['lb://a-api', [expect.stringContaining('is read as')]])
  })
})

test('a fallback that no route serves is warned of', () => {
  expect(reading(routeFixture('mvc-arguments')).warnings).toEqual([
    expect.stringContaining('No route matches forward:/sorry'),
  ])
})
