import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { stringify } from 'yaml'
import { decodeText } from '#shared/base/text/decode.ts'
import { buildRoutes } from '#shared/routing/build-routes.ts'
import { readRouteFile } from '#shared/routing/file/read-route-file.ts'
import { Incoming } from '#shared/routing/incoming.ts'
import { RouteTable } from '#shared/routing/table.ts'
import { routeFile } from '../../support/routes.ts'

const read = (text, options) => readRouteFile(text, { name: 'set', ...options })
const ids = (text, options) => read(text, options).set.routes.map(({ id }) => id)
const messages = (text, severity = 'error') =>
  read(text)
    .problems.filter((problem) => problem.severity === severity)
    .map(({ message }) => message)
const one = (fields, gateway, rest) =>
  routeFile([{ id: 'r', uri: 'http://a', predicates: ['Path=/r'], ...fields }], gateway, rest)

const YAML = `spring:
  cloud:
    gateway:
      routes:
        - id: café
          uri: lb://shop
          predicates:
            - Path=/a/**
          filters:
            - name: Retry
              args:
                backoff:
                  firstBackoff: 10ms
`

describe('one route', () => {
  const expected = read(YAML).set

  test.each([
    ['the newer prefix, dotted', YAML.replace('    gateway:', '    gateway.server.webflux:')],
    ['a list in brackets that is not indented', YAML.replace('\n            - Path=/a/**', ' [\n"Path=/a/**"\n  ]')],
    [
      'a map in braces that is not indented',
      YAML.replace('\n                  firstBackoff: 10ms', ' {\nfirstBackoff: 10ms\n}'),
    ],
    ['a quoted value that is not indented', `note:\n  text: "one\ntwo"\n${YAML}`],
    ['loose key spelling', YAML.replace('routes', 'ROUTES').replace('predicates', 'Predicates')],
    ['Maven tokens elsewhere', `name: @project.name@\nlist:\n  - @a@-\${UNSET}\n${YAML}`],
    ['placeholders', `svc: \${OTHER:sh\${missing:op}}\n${YAML.replace('lb://shop', 'lb://${svc}')}`],
    ['anchors and merges', `base: &base {uri: 'lb://shop', id: other}\n${YAML.replace('uri: lb://shop', '<<: *base')}`],
    [
      'properties',
      [
        '# a comment',
        'spring.cloud.gateway.routes[0].id = caf\\u00e9',
        'spring.cloud.gateway.routes[0].uri: lb://\\',
        '   shop',
        'spring.cloud.gateway.routes[0].predicates[0]=Path=/a/**',
        'spring.cloud.gateway.routes[0].filters[0].name=Retry',
        'spring.cloud.gateway.routes[0].filters[0].args[backoff.firstBackoff]=10ms',
      ].join('\n'),
    ],
    ['JSON with a comment', `// routes\n${JSON.stringify(expected.routes, null, 1)}`],
    ['JSON of one route', JSON.stringify(expected.routes[0])],
  ])('reads the same from %s', (_name, text) => {
    expect(read(text)).toMatchObject({ set: expected, problems: [] })
  })

  test.each([
    ['a BOM and CRLF', Buffer.from(`\uFEFF${YAML.replaceAll('\n', '\r\n')}`)],
    ['UTF-16', Buffer.from(`\uFEFF${YAML}`, 'utf16le')],
    ['UTF-16 big-endian without a mark', Buffer.from(YAML, 'utf16le').swap16()],
    ['a declared code page', Buffer.from(YAML, 'latin1'), 'windows-1252'],
  ])('reads the same when saved with %s', (_name, bytes, charset) => {
    expect(read(decodeText(bytes, charset)).set).toEqual(expected)
  })

  test('is read beside a list whose items stand under their key', () => {
    const list = 'shop:\n  open-paths: [\n  "/login",\n  "/health"\n  ]\n'
    expect(read(YAML + list)).toMatchObject({ set: expected, problems: [] })
  })

  test('may be one string', () => {
    expect(read('spring.cloud.gateway.routes[0]=r=http://a,Path=/r').set.routes).toMatchObject([
      { id: 'r', uri: 'http://a', predicates: [{ name: 'Path' }] },
    ])
  })
})

describe('profiles', () => {
  const under = (condition, id) => `spring.config.activate.on-profile: "${condition}"\n${one({ id })}`
  const file = [
    `spring.profiles.group.live: [prod, eu]\n${one({ id: 'base' })}`,
    under('prod & !eu', 'prod'),
    under('prod & (eu | uk)', 'eu'),
    under('a, b', 'ab'),
  ].join('---\n')

  test.each([
    [[], 'base'],
    [['prod'], 'prod'],
    [['live'], 'eu'],
    [['b'], 'ab'],
  ])("under %j the last matching document's list replaces the others", (profiles, id) => {
    expect(ids(file, { profiles })).toEqual([id])
  })

  test('a file whose routes are all under other profiles says so', () => {
    expect(messages(under('prod', 'r'))).toEqual([expect.stringContaining('only for the profiles prod')])
  })
})

describe('nothing that may be protecting a route is dropped in silence', () => {
  test.each([
    [
      one({ filters: ['CheckLogin'] }),
      'Route r: CheckLogin: There is no filter of this name. If ours can do its work, make it an alias, for example: PATCH /_admin/api/aliases {"filters":{"CheckLogin":',
    ],
    [one({}, { 'default-filters': ['CheckLogin'] }), 'Route r: CheckLogin'],
    [routeFile([], { 'default-filters': ['CheckLogin'] }), 'CheckLogin'],
    [one({ filters: ['stripprefix=1'] }), 'It is spelt StripPrefix'],
    [one({ filters: ['ModifyRequestBody'] }), 'It needs Java code'],
    [one({ filters: ['JsonToGrpc'] }), 'It needs gRPC'],
    [one({ predicates: ['ReadBody='] }), 'It needs Java code'],
    [one({ uri: 'grayLb://a' }), 'The scheme grayLb:'],
    [one({ uri: 'lb://a_b' }), 'needs a service name'],
    [one({ uri: '${TARGET}' }), 'Route r: The placeholder ${TARGET} has no value'],
    [one({ filters: ['SetRequestHeader=Key, @api.key@'] }), 'The Maven token @api.key@ has no value'],
    [one({ filters: ['SetRequestHeader=Key, #{@secrets.key}'] }), 'needs Java code'],
    [one({ filters: ['SetRequestHeader=X-Breakwater-Principal, x'] }), "the gateway's own"],
    [one({ filter: ['Authenticate'] }), 'A route has no field filter'],
    [one({ filters: { name: 'Authenticate' } }), 'filters must be a list'],
    [one({ filters: [{ Authenticate: 'auto' }] }), 'not Authenticate'],
    [one({}, { 'default-filter': ['Authenticate'] }), 'The gateway has no setting default-filter'],
    [
      one({
        filters: [
          {
            name: 'RequestRateLimiter',
            args: { 'key-resolver': '#{@tenantResolver}', 'redis-rate-limiter.replenishRate': 1 },
          },
        ],
      }),
      'tenantResolver is Java code',
    ],
    [one({ predicates: ['Header=X, \\d{1,3}'] }), 'starts no repetition'],
    [one({ predicates: ['After=2030-02-30T00:00:00Z'] }), 'datetime must be a time with its offset'],
    [one({}, { httpclient: { 'response-timeout': 'soon' } }), 'httpclient.response-timeout must be a duration'],
    [
      one({}, { discovery: { locator: { enabled: true, 'url-expression': 'metadata.url' } } }),
      'cannot evaluate metadata.url',
    ],
    [one({}, {}, { a: '${b}', b: '${a}' }).replace('http://a', '${a}'), 'refers to itself'],
  ])('case %#', (text, message) => {
    expect(messages(text)).toEqual([expect.stringContaining(message)])
  })

  test('every problem is reported at once, each on its line', () => {
    const text =
      'routes:\n- id: a\n  uri: x://a\n  predicates:\n  - Nope=1\n- id: b\n  predicates: [Path=/b]\n  filters:\n  - StripPrefix=x\n'
    expect(read(text).problems.map(({ route, line }) => `${route} ${line}`)).toEqual(['a 2', 'a 5', 'b 6', 'b 9'])
  })
})

test.each([
  ['a placeholder with no value', { namespace: '${NAMESPACE}' }, {}, '/_admin/api/clients/gateway'],
  ['a Maven token', { group: '@nacos.group@' }, {}, '/_admin/api/clients/gateway'],
  ['a locator', { namespace: 'dev' }, { discovery: { locator: { enabled: true } } }, 'those of dev/DEFAULT_GROUP'],
])('Nacos discovery settings with %s are warned of', (_name, discovery, gateway, message) => {
  expect(read(one({}, gateway, { 'spring.cloud.nacos.discovery': discovery })).problems).toMatchObject([
    { severity: 'warning', message: expect.stringContaining(message) },
  ])
})

test.each([
  [[['Path=/nacos/**']], 'reserved prefix /nacos/'],
  [[['Path=/a/**'], ['Path=/a/b/**', 'Method=GET']], 'Route 1: It is never reached: the route 0'],
  [
    [
      ['Host=a', 'Path=/**'],
      ['Path=/x', 'Host=a'],
    ],
    'never reached',
  ],
  [[['Path=/a/**', 'Method=GET'], ['Path=/a/b']], undefined],
  [[['Path=/a/**'], ['Path=/a/b,/c']], undefined],
  [
    [
      ['Path=/a', 'Weight=g,5'],
      ['Path=/a', 'Weight=g,5'],
    ],
    undefined,
  ],
])('routes with the predicates %j are warned: %s', (lists, message) => {
  const text = routeFile(lists.map((predicates, id) => ({ id: `${id}`, uri: 'http://a', predicates })))
  expect(messages(text, 'warning')).toEqual(message ? [expect.stringContaining(message)] : [])
})

const doubling = (line) => Array.from({ length: 30 }, (_, level) => line(level + 1, level)).join('\n')

test.each([
  [
    'aliases that multiply',
    `k0: &k0 [x]\n${doubling((next, last) => `k${next}: &k${next} [*k${last}, *k${last}]`)}`,
    /more than 200000 keys/,
  ],
  ['an alias to itself', 'a: &a {<<: *a}', /Nested more than 32/],
  [
    'placeholders that multiply',
    `k0: xxxxxxxx\n${doubling((next, last) => `k${next}: \${k${last}}\${k${last}}`)}\n${one({ uri: '${k14}' })}`,
    /longer than 16384/,
  ],
  ['deep flow nesting', `a: ${'['.repeat(100_000)}`, /Nested more than 32/],
  [
    'deep block nesting',
    Array.from({ length: 1400 }, (_, depth) => `${' '.repeat(depth)}a:`).join('\n'),
    /Nested more than 32|Invalid YAML/,
  ],
  ['mappings nested on one line', `a: ${'=a: '.repeat(50_000)}`, /Nested more than 32/],
  ['a million tokens', `a: [${'1,'.repeat(500_000)}]`, /more than 400000 YAML tokens/],
  ['half a million JSON values', `[{"a": [${'1,'.repeat(500_000)}]}]`, /more than 400000 values/],
  ['an error deep inside', 'a:\n  b:\n    - [x, , y]', /^Invalid YAML: Unexpected , in flow sequence\.$/],
  ['a bracket left open', 'a:\n  b: [1,\n  2\n  c: 1\n', /Is the \[ on line 2 closed\?$/],
  ['a quote left open', 'a:\n  b: "x\n  c: 1\n  d: "2"\n', /Is the " on line 2 closed\?$/],
  ['a deep key', `${'a.'.repeat(100_000)}b=1`, /Nested more than 32/],
  ['a key given twice', 'routes: []\nroutes: []', /given twice/],
  ['a Markdown fence', `\`\`\`yaml\n${YAML}\`\`\``, /Markdown fence/],
  ['a non-breaking space', YAML.replace('id: ', 'id:\u00a0'), /non-breaking space/],
])('a file with %s is refused', (_name, text, message) => {
  expect(messages(text)).toEqual([expect.stringMatching(message)])
})

test('a damaged file is reported or read, and never throws', { tags: 'bulk' }, async () => {
  const files = [
    YAML,
    JSON.stringify(read(YAML).set.routes, null, 1),
    'routes[0].uri=http://a\nroutes[0].predicates[0]=Path=/{a:\\\\d+}/**\nroutes[0].filters[0]=RewritePath=/(a), /$1',
  ]
  const edits = fc.array(
    fc.tuple(fc.nat(400), fc.nat(6), fc.constantFrom('', ...':-[]{}"\'\\$#&*=,\n \t@!|>%', '${', '---\n', '__proto__')),
    { maxLength: 4 },
  )
  const survives = fc.property(fc.constantFrom(...files), edits, (file, changes) => {
    const text = changes.reduce((all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut), file)
    const { set, problems } = read(text)
    const broken = buildRoutes(set, [], () => {}).some((route) => route.isBroken)
    expect(!broken || problems.some(({ severity }) => severity === 'error')).toBe(true)
  })
  await fc.assert(survives, { seed: 21, numRuns: 2000 })
})

test('any value survives YAML, properties and JSON alike', async () => {
  const escaped = (text) => text.replace(/[^a-z]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
  const same = fc.property(
    fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/\$\{|@/.test(text)),
    (note) => {
      const route = { uri: 'http://a', metadata: { note } }
      const files = [
        stringify({ routes: [route] }, { defaultStringType: 'QUOTE_DOUBLE' }),
        JSON.stringify([route]),
        `routes[0].uri=http://a\nroutes[0].metadata.note=${escaped(note)}`,
      ]
      expect(files.map((file) => read(file).set.routes[0].metadata.note)).toEqual([note, note, note])
    },
  )
  await fc.assert(same, { seed: 22, numRuns: 300 })
})

test('the index finds the route that trying them all in order would', async () => {
  const path = (...parts) =>
    fc.array(fc.constantFrom(...parts), { maxLength: 3 }).map((segments) => `/${segments.join('/')}`)
  const routes = fc.array(
    fc.record({ order: fc.nat(2), paths: fc.array(path('a', 'b', '*', '{v}', '**'), { maxLength: 2 }) }),
    { minLength: 1, maxLength: 8 },
  )
  const agrees = fc.property(routes, fc.array(path('a', 'b', 'c', ''), { minLength: 5 }), (all, requests) => {
    const file = JSON.stringify(
      all.map(({ order, paths }) => ({
        order,
        uri: 'http://a',
        predicates: [paths.length > 0 ? `Path=${paths}` : 'Method=GET'],
      })),
    )
    const table = new RouteTable(buildRoutes(read(file).set, [], () => {}))
    for (const request of requests.map((each) => new Incoming(new Request(`http://a${each}`), 0))) {
      expect(table.match(request)?.route).toBe(
        table.routes.find(({ predicates }) => predicates.every(({ test }) => test(request, new Map()))),
      )
    }
  })
  await fc.assert(agrees, { seed: 23, numRuns: 300 })
})
