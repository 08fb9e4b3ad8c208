import { beforeAll, expect, test } from 'vitest'
import { Meter } from '../../bench/meter.ts'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'
import { realWait, steadily } from '../support/time.ts'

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

beforeAll(async () => {
  await times(COPIES, (turn) => get(turn, '/_admin/health'))
  token = (await accessTokens(stack, 'owner')).owner
  await stack.publish(
    ['routes/test', routeFile(['busy', 'few', 'broken'].map((id) => route(id, upstream.url, 'Authenticate')))],
    ['guard/gateway', { relayFromIsolates: COPIES }],
    [
      'rules/gateway/flow',
      [
        { resource: 'busy', count: 200 },
        { resource: 'few', count: 3, grade: 0 },
      ],
    ],
    [
      'rules/gateway/degrade',
      [{ resource: 'broken', grade: 2, count: 3, minRequestAmount: 1, timeWindow: 600, statIntervalMs: 86_400_000 }],
    ],
  )
  // Until the hub has counted all eight, and sent them to their relays.
  await steadily(50, 5, (turn) => get(turn, '/busy', { token }))
})

test('twice the limit offered gets 95% of it and no more than it, and the metrics miss none', async () => {
  await realWait(2005 - (Date.now() % 1000), 'the load starts with a second, in an empty window')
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
  await realWait(1000, 'the window must empty')
  expect(statusesOf(await steadily(100, 4, (turn) => get(turn, '/busy', { token })))[200]).toBeGreaterThanOrEqual(396)
})

test('a limit on calls in flight holds across both locations, and every slot comes back', async () => {
  upstream.reset()
  await steadily(100, 2, (turn) => get(turn, '/few?delay=150', { token }))
  await realWait(500, 'idle slots go back by a timer')
  expect(statusesOf(await times(3, (turn) => get(turn, '/few?delay=500', { token })))).toEqual({ 200: 3 })
  expect(upstream.mostInFlight).toBe(3)
})

test('a breaker that one gateway trips is open in all eight within 1 s, though they hold leases', async () => {
  const traffic = steadily(320, 4, async (turn) => ({ sentAt: Date.now(), ...(await get(turn, '/broken', { token })) }))
  await realWait(2000, 'the load earns the gateways their leases')
  await times(4, () => get(0, '/broken?status=500', { token }))
  const answers = await traffic
  const [{ at }] = (await stack.admin('GET', '/api/events/gateway')).json.events
  const late = answers.filter(({ sentAt }) => sentAt >= new Date(at).getTime() + 1000)
  expect(late.length).toBeGreaterThan(5 * COPIES)
  expect(statusesOf(late)).toEqual({ 503: late.length })
})
