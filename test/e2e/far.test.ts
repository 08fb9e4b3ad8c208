// A slice of `npm run bench:far`, and what asking early must not change.
import { beforeAll, describe, expect, test } from 'vitest'
import { Distance } from '../../bench/far/distance.ts'
import { publishRoutes } from '../../bench/far/site.ts'
import { timerMsOf } from '../../bench/far/thin-traffic.ts'
import { countTrips, TRIP_CASES } from '../../bench/far/trips.ts'
import { withEcho } from '../../bench/platform.ts'
import { call } from '../support/http.ts'
import { startProvider } from '../support/provider.ts'
import { route } from '../support/routes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const distance = new Distance()
const stack = useStack({
  clock: true,
  copies: 2,
  onLog: (message) => distance.hear(message),
  arrange(workers) {
    for (const worker of Object.values(workers)) distance.attach(worker)
    return withEcho(workers).slice(-1)
  },
})
let site

/** Through the second gateway, so that the first has to find out for itself. */
async function publish(path, body) {
  const answer = await call('PUT', `${stack.urls[1]}/_admin/api/${path}`, { token: stack.secrets.adminToken, body })
  expect(answer.status, answer.text).toBe(200)
}

beforeAll(async () => {
  const [{ owner: token }, { cookie }] = await Promise.all([
    accessTokens(stack, 'owner'),
    backOfficeVisitor(stack, 'owner'),
  ])
  site = { origins: stack.urls, distance, clock: stack.clock, token, pageHeaders: { cookie }, publish }
  await publishRoutes(site)
  await stack.clock.skip(2000)
})

test.each(TRIP_CASES)('$name takes as many round trips in series as it may', async (tripCase) => {
  expect(await countTrips(site, tripCase)).toEqual(tripCase.targets)
})

test("another provider's token and an API key take no more round trips than a token of ours", async () => {
  const provider = await startProvider({ now: () => stack.clock.now() })
  const { key } = (await stack.admin('POST', '/api/consumers', { name: 'acme' })).json
  const cases = [
    ['jwt', `JwtAuth=${provider.issuer}`, { authorization: `Bearer ${await provider.sign()}` }],
    ['key', 'ApiKey', { 'x-api-key': key }],
  ]
  await publish(
    'routes/outside',
    cases.map(([id, filter]) => route(id, 'lb://echo', filter)),
  )
  await publish(
    'rules/gateway/flow',
    ['guarded', 'jwt', 'key'].map((resource) => ({ resource, count: 1000 })),
  )
  await stack.clock.skip(2000)
  const targets = { idle: 1, warm: 0 }
  for (const [id, , headers] of cases)
    expect(await countTrips(site, { targets, visit: () => ({ path: `/${id}`, headers }) }), id).toEqual(targets)
})

test('no object was kept billed by a timer alone', () => {
  expect(distance.spans.some(({ kind }) => kind === 'timer')).toBe(true)
  expect(timerMsOf(distance.spans)).toBe(0)
})

describe('an isolate that has been idle', () => {
  const statusOf = async (path, token = site.token) => (await stack.call('GET', path, { token })).status
  const daily = (count, more) => [{ resource: 'user-rule', count, intervalSec: 86_400, ...more }]

  test('goes by the rules of now, and counts the request once', async () => {
    await publish('rules/gateway/flow', [{ resource: 'guarded', count: 2, grade: 0 }])
    await stack.clock.skip(2000)
    expect(await statusOf('/guarded')).toBe(200)
    await publish('rules/gateway/flow', [{ resource: 'guarded', count: 1, grade: 0 }])
    await stack.clock.skip(2000)
    expect(await statusOf('/guarded')).toBe(200)
    await publish('rules/gateway/flow', [{ resource: 'guarded', count: 0 }])
    await stack.clock.skip(2000)
    expect(await statusOf('/guarded')).toBe(429)
  })

  test('refuses a credential that was withdrawn meanwhile, and spends no permit on it', async () => {
    const { clerk, clientId } = await accessTokens(stack, 'clerk')
    await publish('rules/gateway/gw-flow', daily(2))
    await stack.clock.skip(2000)
    expect(await statusOf('/user-rule', clerk)).toBe(200)
    await stack.query('sso', 'delete from grants where client_id = ?', clientId)
    await stack.clock.skip(60_000)
    expect(await statusOf('/user-rule', clerk)).toBe(401)
    await stack.clock.settle()
    expect([await statusOf('/user-rule'), await statusOf('/user-rule')]).toEqual([200, 429])
  })

  test("does not vouch for a bound worker's rules that have changed", async () => {
    expect(await statusOf('/api/order')).toBe(200)
    await publish('rules/order/flow', [{ resource: '/api/order', count: 0 }])
    await stack.clock.skip(2000)
    expect(await statusOf('/api/order')).toBe(429)
  })
})
