import { beforeAll, expect, test } from 'vitest'
import { prelude } from '../../cli/local/prelude.ts'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

/** Logs each question that a gateway asks about a credential. */
const COUNTING = `
  import { Control } from './index.js'
  for (const method of ['apiKeys', 'identifyMachine', 'machineTokenHints']) {
    const real = Control.prototype[method]
    Control.prototype[method] = function (...args) {
      console.log('asked ' + method)
      return real.apply(this, args)
    }
  }`

const stack = useStack({
  copies: 2,
  clock: true,
  arrange({ control }) {
    prelude(control, 'counting', COUNTING)
    return []
  },
})
const upstream = useUpstream()

const consumers = (method, path = '', body) => stack.admin(method, `/api/consumers${path}`, body)
const create = async (name, fields) => (await consumers('POST', '', { name, ...fields })).json
const get = (key, path = '/any', copy = 0) =>
  call('GET', stack.urls[copy] + path, { headers: key ? { 'x-api-key': key } : {} })
const statusOf = async (...request) => (await get(...request)).status

beforeAll(() =>
  stack.publish([
    'routes/test',
    routeFile([
      route('any', upstream.url, 'ApiKey'),
      route('listed', upstream.url, 'ApiKey=first, second'),
      route('open', upstream.url),
      route('twice', 'forward:/any', 'ApiKey'),
      route('shop', 'lb://merchant', 'ApiKey', 'StripPrefix=1'),
    ]),
  ]),
)

test('a key is shown once, admits its consumer where that is listed, and reaches no upstream', async () => {
  const { status, json: first } = await consumers('POST', '', { name: 'first' })
  expect([status, first.key]).toEqual([201, expect.stringMatching(/^bwk_[\w-]{43}$/)])
  const other = await create('unlisted')

  for (const path of ['/open', '/listed']) {
    expect(await statusOf(first.key, path)).toBe(200)
    expect(JSON.stringify(upstream.last.headers)).not.toContain(first.key)
  }
  expect(JSON.parse(upstream.last.headers['x-breakwater-principal'])).toMatchObject({
    name: 'first',
    issuer: 'api-key',
  })
  expect([
    await statusOf(other.key),
    await statusOf(other.key, '/listed'),
    await statusOf(),
    await statusOf(`${first.key}x`),
  ]).toEqual([200, 401, 401, 401])
  expect(await statusOf(first.key, '/shop/api/user')).toBe(401)

  const kept = [await consumers('GET'), await consumers('GET', '/first')].map(({ text }) => text)
  const rows = await Promise.all(
    ['api_keys', 'changes'].map((table) => stack.query('control', `select * from ${table}`)),
  )
  expect(JSON.stringify([kept, rows, stack.logs])).not.toContain(first.key.slice(4, -4))
})

test('a partner keeps the key that it has', async () => {
  await create('second', { key: 'a-key-from-the-old-gateway' })
  expect([await statusOf('a-key-from-the-old-gateway', '/listed'), upstream.last.headers['x-api-key']]).toEqual([
    200,
    undefined,
  ])
})

test.each([
  [{ name: 'first' }, 409, 'of this name already'],
  [{ name: 'a,b' }, 422, 'without commas'],
  [{ name: 'anonymous' }, 422, 'a meaning of its own'],
  [{ name: 'x', key: 'a-key-from-the-old-gateway' }, 422, 'key: Is in use already'],
  [{ name: 'x', expiresAt: 1_900_000_000 }, 422, 'Must be in the future'],
  [{ name: 'x', quota: { requests: 1, per: 'week' } }, 422, 'quota.per'],
])('%j is refused, and leaves nothing', async (body, status, detail) => {
  expect(await consumers('POST', '', body)).toMatchObject({ status, json: { detail: expect.stringContaining(detail) } })
  expect((await consumers('GET', '/x')).status).toBe(404)
})

test('a token that only reads cannot make or revoke keys', async () => {
  const { token } = (await stack.admin('POST', '/api/tokens', { name: 'reader', scopes: ['admin:read'] })).json
  const calls = [
    ['POST', '', { name: 'y' }],
    ['POST', '/first/keys'],
    ['DELETE', '/first'],
    ['GET', '/first'],
  ]
  const answers = calls.map(([method, path, body]) =>
    stack.call(method, `/_admin/api/consumers${path}`, { token, body }),
  )
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([403, 403, 403, 200])
})

test('keys expire, overlap when rotated, and stop in every isolate within 5 s of being revoked', async () => {
  const brief = await create('brief', { expiresAt: new Date(stack.clock.now() + 30_000).toISOString() })
  const old = await create('rotating')
  const next = (await consumers('POST', `/${old.id}/keys`, { overlapSec: 60 })).json
  const statuses = () => Promise.all([brief, old, next].map(({ key }) => statusOf(key, '/any', 1)))
  expect(await statuses()).toEqual([200, 200, 200])
  await stack.clock.skip(31_000)
  expect(await statuses()).toEqual([401, 200, 200])
  await stack.clock.skip(30_000)
  expect(await statuses()).toEqual([401, 401, 200])

  await consumers('DELETE', `/${old.id}/keys/${next.keyId}`)
  await stack.clock.skip(5000)
  expect(await statuses()).toEqual([401, 401, 401])

  const last = (await consumers('POST', '/rotating/keys')).json
  expect([last.keys.length, await statusOf(last.key)]).toEqual([1, 200])
  await consumers('DELETE', '/rotating')
  expect([
    await statusOf(last.key),
    await stack.query('control', 'select * from api_keys where consumer_id = ?', old.id),
  ]).toEqual([401, []])
})

test("a quota holds across isolates and routes, is the consumer's alone, and shows in its usage", async () => {
  await stack.clock.skipToNext(86_400_000)
  const [small, free] = [await create('small', { quota: { requests: 10, per: 'day' } }), await create('free')]
  const answers = await times(30, (index) => get(small.key, index % 3 ? '/any' : '/twice', index % 2))
  expect([statusesOf(answers), await statusOf(free.key)]).toEqual([{ 200: 10, 429: 20 }, 200])
  expect(Number((await get(small.key)).headers['retry-after'])).toBeGreaterThan(86_000)

  const usage = async () => (await consumers('GET', '/small')).json.usage
  await expect.poll(usage, { timeout: 15_000 }).toMatchObject([{ admitted: 10, overQuota: 21 }])
  await stack.evict('MetricsObject', { name: 'gateway' })
  await stack.clock.skipToNext(86_400_000)
  expect(await statusOf(small.key)).toBe(200)
  await expect.poll(usage, { timeout: 15_000 }).toMatchObject([{ admitted: 1 }, { admitted: 10 }])
})

test('a consumer is an origin for rules', async () => {
  const [allowed, denied] = [await create('allowed'), await create('denied')]
  await stack.publish(['rules/gateway/authority', [{ resource: 'any', limitApp: 'allowed' }]])
  expect([await statusOf(allowed.key), await statusOf(denied.key)]).toEqual([200, 403])
  await stack.publish(['rules/gateway/authority', []])
})

test('floods of invented keys and machine tokens cost a few calls, and keep no real one out', async () => {
  const { key } = await create('real')
  const { token } = (await stack.admin('POST', '/api/tokens', { name: 'real', scopes: ['admin:read'] })).json
  const admin = (bearer) => call('GET', `${stack.urls[1]}/_admin/api/routes`, { token: bearer })
  await stack.clock.skip(11_000)
  await stack.clock.crawlFromNextSecond(20)
  stack.logs.length = 0

  const answers = await times(300, (index) =>
    index % 2 ? get(`bwk_invented${index}`, '/any', 1) : admin(`bwm_invented${index}`),
  )
  expect([statusesOf(answers), await statusOf(key, '/any', 1), (await admin(token)).status]).toEqual([
    { 401: 300 },
    200,
    200,
  ])
  const asked = stack.logs.join('\n').match(/asked \w+/g)
  expect(asked.length).toBeLessThan(30)
})
