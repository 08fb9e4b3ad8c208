import { beforeAll, expect, test } from 'vitest'
import { Meter } from '../../bench/meter.ts'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { nextWindow, sleep, useStack } from '../support/stack.ts'

const COPIES = 8
const LOCATIONS = ['AMS', 'SIN']

const meter = new Meter()
const upstream = useUpstream()
const stack = useStack({
  copies: COPIES,
  onLog: (message) => meter.hear(message),
  arrange(workers) {
    for (const worker of Object.values(workers)) meter.attach(worker, { bindingCalls: true })
    return []
  },
})
let token

/** Miniflare takes `request.cf` from this header. */
const get = (turn, path, { headers, ...options } = {}) =>
  call('GET', stack.urls[turn % COPIES] + path, {
    ...options,
    headers: { 'mf-cf-blob': JSON.stringify({ colo: LOCATIONS[turn % 2] }), ...headers },
  })
const steadily = (perSecond, seconds, send) =>
  times(perSecond * seconds, (turn) => sleep((1000 * turn) / perSecond).then(() => send(turn)))

function callsSince(from, worker) {
  const calls = meter.events.filter((event) => event.at >= from && event.worker === worker && /call/.test(event.kind))
  return [...new Set(calls.map(({ subject }) => subject))].sort()
}

beforeAll(async () => {
  await times(COPIES, (turn) => get(turn, '/_admin/health'))
  token = (await accessTokens(stack, 'owner')).owner
  await stack.publish(
    ['routes/test', routeFile(['busy', 'few', 'broken'].map((id) => route(id, upstream.url, 'Authenticate')))],
    ['guard/gateway', { relayFromIsolates: COPIES }],
    ['guard/merchant', { relayFromIsolates: 1 }],
    [
      'rules/gateway/flow',
      [
        { resource: 'busy', count: 200 },
        { resource: 'few', count: 3, grade: 0 },
      ],
    ],
    ['rules/gateway/degrade', [{ resource: 'broken', grade: 2, count: 3, minRequestAmount: 1, timeWindow: 600 }]],
  )
})

test('seven gateways call the owners themselves, and the eighth sends them all to their relays', async () => {
  await sleep(3000)
  let from = Date.now()
  await steadily(50, 2, (turn) => get(turn % (COPIES - 1), '/busy', { token }))
  expect(callsSince(from, 'breakwater')).toContain('GUARD gateway/enforced/resource/busy')
  expect(callsSince(from, 'breakwater').join()).not.toContain('RELAY')

  await steadily(50, 3, (turn) => get(turn, '/busy', { token }))
  from = Date.now()
  await steadily(50, 2, (turn) => get(turn, '/busy', { token }))
  expect(callsSince(from, 'breakwater')).toEqual(
    ['CREDENTIALS', 'RELAY'].flatMap((binding) => LOCATIONS.map((location) => `${binding} gateway/${location}/0`)),
  )
})

test('twice the limit offered gets 95% of it and no more than it, and the metrics miss none', async () => {
  await sleep(1000)
  await nextWindow(1000)
  const from = Date.now()
  const passed = statusesOf(await steadily(400, 5, (turn) => get(turn, '/busy', { token })))[200]
  const buckets = Math.ceil((Date.now() - from + 5) / 500)
  expect(passed).toBeGreaterThanOrEqual(0.95 * 5 * 200)
  expect(passed).toBeLessThanOrEqual(200 * Math.ceil(buckets / 2))
  const callsTo = (binding) =>
    meter.events.filter(({ at, subject }) => at >= from && subject.startsWith(binding)).length
  expect(callsTo('GUARD')).toBeLessThan(callsTo('RELAY'))

  const counted = async () => {
    const { points } = (await stack.admin('GET', `/api/metrics/gateway?resource=busy&from=${from - 5}`)).json
    return points.reduce((sum, { pass }) => sum + pass, 0)
  }
  await expect.poll(counted, { interval: 300 }).toBe(passed)
})

test('half the limit offered is not refused', async () => {
  await sleep(1000)
  expect(statusesOf(await steadily(100, 4, (turn) => get(turn, '/busy', { token })))[200]).toBeGreaterThanOrEqual(396)
})

test('a limit on calls in flight holds across both locations, and every slot comes back', async () => {
  upstream.reset()
  await steadily(100, 2, (turn) => get(turn, '/few?delay=150', { token }))
  await sleep(500)
  expect(statusesOf(await times(3, (turn) => get(turn, '/few?delay=500', { token })))).toEqual({ 200: 3 })
  expect(upstream.mostInFlight).toBe(3)
})

test('a breaker that one gateway trips is open in all eight within 1 s, though they hold leases', async () => {
  const traffic = steadily(320, 4, async (turn) => ({ sentAt: Date.now(), ...(await get(turn, '/broken', { token })) }))
  await sleep(2000)
  await times(4, () => get(0, '/broken?status=500', { token }))
  const answers = await traffic
  const [{ at }] = (await stack.admin('GET', '/api/events/gateway')).json.events
  const late = answers.filter(({ sentAt }) => sentAt >= new Date(at).getTime() + 1000)
  expect(late.length).toBeGreaterThan(5 * COPIES)
  expect(statusesOf(late)).toEqual({ 503: late.length })
})

test('a new route is live in all eight within 2 s, and a sign-out within 5 s', async () => {
  const visitor = await backOfficeVisitor(stack, 'clerk')
  const headers = { cookie: visitor.cookie }
  expect(statusesOf(await steadily(40, 5, (turn) => get(turn, '/busy', { headers })))).toEqual({ 200: 200 })
  const traffic = steadily(40, 5, (turn) => get(turn, '/busy', { headers }))
  await visitor.send('POST', `${stack.url}/sso/sign-out`)
  const fiveSeconds = sleep(5000)
  await stack.publish(['routes/new', routeFile([route('new', upstream.url)])])
  expect(statusesOf(await times(COPIES, (turn) => get(turn, '/new')))).toEqual({ 200: COPIES })
  await Promise.all([traffic, fiveSeconds])
  expect(statusesOf(await times(COPIES, (turn) => get(turn, '/busy', { headers })))).toEqual({ 401: COPIES })
})

test('a worker behind the gateway is told where it runs, and uses a relay there', async () => {
  const from = Date.now()
  await steadily(10, 2, () => get(0, '/api/product', { token }))
  expect(callsSince(from, 'breakwater-merchant')).toContain('RELAY merchant/AMS/0')
})
