import { beforeAll, expect, test } from 'vitest'
import { Meter } from '../../bench/meter.ts'
import { call, statusesOf, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const COPIES = 8
const LOCATIONS = ['AMS', 'SIN']

const meter = new Meter()
const upstream = useUpstream()
const stack = useStack({
  clock: true,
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
const everywhere = (path, options, copies = COPIES) => times(copies, (turn) => get(turn, path, options))

/** Has `send` called twice a second, by the workers' clock. */
async function during(seconds, send) {
  const answers = []
  for (let round = 0; round < 2 * seconds; round++) {
    await stack.clock.skip(500)
    answers.push(await send())
  }
  return answers.flat()
}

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
    [
      'rules/gateway/degrade',
      [{ resource: 'broken', grade: 2, count: 3, minRequestAmount: 1, timeWindow: 600, statIntervalMs: 86_400_000 }],
    ],
  )
})

test('seven gateways call the owners themselves, and the eighth sends them all to their relays', async () => {
  await stack.clock.skip(3000)
  let from = stack.clock.now()
  await during(2, () => everywhere('/busy', { token }, COPIES - 1))
  expect(callsSince(from, 'breakwater')).toContain('GUARD gateway/enforced/resource/busy')
  expect(callsSince(from, 'breakwater').join()).not.toContain('RELAY')

  await during(3, () => everywhere('/busy', { token }))
  from = stack.clock.now()
  await during(2, () => everywhere('/busy', { token }))
  expect(callsSince(from, 'breakwater')).toEqual(
    ['CREDENTIALS', 'RELAY'].flatMap((binding) => LOCATIONS.map((location) => `${binding} gateway/${location}/0`)),
  )
})

test('a limit on calls in flight holds across both locations, and every slot comes back', async () => {
  const overlapping = async (count) =>
    statusesOf(await upstream.overlap(count, (turn) => get(turn, '/few?hold', { token })))
  expect(await overlapping(2 * COPIES)).toEqual({ 200: 3, 429: 2 * COPIES - 3 })
  await expect.poll(() => overlapping(3)).toEqual({ 200: 3 })
})

test('a breaker that one gateway trips opens in all eight', async () => {
  await everywhere('/broken', { token })
  await times(4, () => get(0, '/broken?status=500', { token }))
  await expect.poll(async () => statusesOf(await everywhere('/broken', { token }))).toEqual({ 503: COPIES })
})

test('a new route is live in all eight within 2 s, and a sign-out within 5 s', async () => {
  const visitor = await backOfficeVisitor(stack, 'clerk')
  const headers = { cookie: visitor.cookie }
  const keepUsing = (seconds) => during(seconds, () => everywhere('/busy', { headers }))
  expect(statusesOf(await keepUsing(5))).toEqual({ 200: 10 * COPIES })
  await stack.clock.crawlFromNextSecond(3)
  await visitor.send('POST', `${stack.url}/sso/sign-out`)
  const signedOutAt = stack.clock.now()
  expect((await stack.admin('PUT', '/api/routes/new', routeFile([route('new', upstream.url)]))).status).toBe(200)
  const publishedAt = stack.clock.now()
  const keepUsingUntil = async (time) => {
    while (stack.clock.now() + 1000 < time) await keepUsing(0.5)
    await stack.clock.skip(Math.max(0, time - stack.clock.now()))
  }
  await keepUsingUntil(publishedAt + 2000)
  expect(statusesOf(await everywhere('/new'))).toEqual({ 200: COPIES })
  await keepUsingUntil(signedOutAt + 5000)
  expect(statusesOf(await everywhere('/busy', { headers }))).toEqual({ 401: COPIES })
})

test('a worker behind the gateway is told where it runs, and uses a relay there', async () => {
  const from = stack.clock.now()
  await during(2, () => get(0, '/api/product', { token }))
  expect(callsSince(from, 'breakwater-merchant')).toContain('RELAY merchant/AMS/0')
})
