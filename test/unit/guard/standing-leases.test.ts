/** @module-tag bulk */
import { describe, expect, test } from 'vitest'
import { startEdge } from '../../support/edge.ts'

const flow = (count) => ({ flow: [{ resource: 'r', count }] })
const hot = (count) => ({ 'param-flow': [{ resource: 'r', paramIdx: 0, count }] })
const breaker = (more) => ({
  degrade: [{ resource: 'r', grade: 1, count: 0.5, timeWindow: 60, minRequestAmount: 5, ...more }],
})
const value = () => ({ args: ['a'] })

/** With the default settings, 150 ms from the objects. */
const start = (options) => startEdge({ settings: {}, rttMs: [150, 150], skewMs: 2000, ...options })
const waited = (calls) => calls.filter(({ at, offeredAt }) => at > offeredAt)

async function callEvery(edge, ms, count, make = value, isolate = 0) {
  for (let call = 0; call < count; call++) {
    edge.call(isolate, make(call))
    await edge.settle(ms)
  }
}

describe.each([
  ['a flow rule', flow],
  ['a hot value', hot],
])('under %s', (_, rules) => {
  test.each([100, 450, 899, 1000, 1800])(
    'a call every %i ms waits only at first, if the limit is large',
    async (ms) => {
      const edge = await start({ rules: { ...rules(1000), ...breaker() }, isolates: 1 })
      await callEvery(edge, ms, 30)
      expect(edge.passed).toHaveLength(30)
      expect(waited(edge.calls.slice(Math.ceil(1000 / ms)))).toEqual([])
    },
  )

  test('every call is decided by the owner, if the limit is small', async () => {
    const edge = await start({ rules: rules(99), isolates: 1 })
    await callEvery(edge, 500, 10)
    expect(waited(edge.passed)).toHaveLength(10)
  })

  test.each([100, 1000])('a surge after thin traffic gets 95%% of a limit of %i', async (limit) => {
    const edge = await start({
      rules: rules(limit),
      isolates: 30,
      rttMs: [5, 150],
      settings: { relayFromIsolates: 1000 },
    })
    await edge.offer(10, 5, value)
    edge.calls = []
    await edge.offer(2 * limit, 6, value)
    await edge.settle()
    expect(edge.passed.length).toBeGreaterThanOrEqual(0.95 * 6 * limit)
    expect(edge.passed.length).toBeLessThanOrEqual(7 * limit)
  })

  test.each([0, 400, 800, 1200, 1600])('leases that are spent %i ms into a flood are part of the limit', async (ms) => {
    const edge = await start({ rules: rules(200), isolates: 11, rttMs: [4, 4] })
    const holders = Array.from({ length: 10 }, (_, index) => index + 1)
    for (const isolate of holders) edge.call(isolate, value())
    await edge.settle(20)
    const startedAt = edge.clock.now
    await edge.clock.advance(3000, () => {
      edge.call(0, value())
      if (edge.clock.now - startedAt === ms)
        for (const isolate of [...holders, ...holders, ...holders]) edge.call(isolate, value())
    })
    expect(edge.passed.filter(({ isolate, at }) => isolate > 0 && at === startedAt + ms).length).toBeGreaterThan(20)
    // A bucket's periods begin with its first call, and each is a moment longer than a second.
    const byPeriod = Map.groupBy(edge.passed, ({ at }) => Math.floor((at - startedAt + 20) / 1000))
    const busiest =
      rules === flow ? edge.decisions.busiestWindow : Math.max(...byPeriod.values().map(({ length }) => length))
    expect(busiest).toBeLessThanOrEqual(200)
  })
})

test.each([1, 2, 3])(
  'no window passes its limit while traffic swings between thin and heavy, seed %i',
  async (seed) => {
    const network = { isolates: 20, rttMs: [5, 150], loss: 0.01, repeats: 0.1, seed }
    const edge = await start({ rules: flow(200), settings: { relayFromIsolates: 1000 }, ...network })
    for (let swing = 0; swing < 12; swing++)
      await edge.offer([10, 40, 100, 600][Math.floor(edge.random() * 4)], 0.3 + 2 * edge.random())
    await edge.settle()
    expect(edge.decisions.busiestWindow).toBeGreaterThan(190)
    expect(edge.decisions.busiestWindow).toBeLessThanOrEqual(200)
  },
)

test('a lone good call costs one message, and is counted all the same', async () => {
  const edge = await start({ rules: breaker({ statIntervalMs: 3_600_000 }), isolates: 2 })
  await callEvery(edge, 3000, 6)
  expect(edge.callsTo('owner')).toBe(6)
  await callEvery(edge, 3000, 6, () => ({ result: 'error' }), 1)
  expect(edge.breakerOpenings, 'six of twelve are not more than half').toEqual([])
  await callEvery(edge, 3000, 1, () => ({ result: 'error' }), 1)
  expect(edge.breakerOpenings).toHaveLength(1)
})

test('a call that outlasts its lease is not presumed to have gone well', async () => {
  const edge = await start({ rules: breaker({ statIntervalMs: 3_600_000 }), isolates: 5 })
  for (const isolate of [0, 1, 2, 3, 4]) edge.call(isolate, { rtMs: 5000, result: 'error' })
  await edge.settle(7000)
  expect(edge.breakerOpenings).toHaveLength(1)
})

describe.each([1, 2, 3])('a breaker under ten calls a second, seed %i', (seed) => {
  test.each([10, 60])(
    'over %i isolates opens within 4 s of an outage, and is open in all 2 s later',
    async (isolates) => {
      const edge = await start({ rules: breaker(), isolates, seed })
      await edge.offer(10, 10)
      const failingFrom = edge.clock.now
      await edge.offer(10, 10, () => ({ result: 'error' }))
      const [openedAt] = edge.breakerOpenings
      expect(openedAt - failingFrom).toBeLessThanOrEqual(4000)
      expect(edge.passed.at(-1).at - openedAt).toBeLessThanOrEqual(2000)
    },
  )

  test('stays closed while one isolate has all the errors, which are a sixth of the calls', async () => {
    const edge = await start({ rules: breaker({ statIntervalMs: 5000, minRequestAmount: 12 }), isolates: 30, seed })
    await edge.clock.advance(60_000, () => {
      if (edge.clock.now % 100 !== 0) return
      const isBad = edge.clock.now % 600 === 0
      edge.call(isBad ? 0 : 1 + Math.floor(edge.random() * 29), { result: isBad ? 'error' : 'ok' })
    })
    expect(edge.breakerOpenings).toEqual([])
  })
})

test.each([0, 300, 600, 900, 1200])(
  'an isolate with ten calls a second hears of an open breaker within 1 s',
  async (ms) => {
    const edge = await start({ rules: breaker({ grade: 2, count: 4 }), isolates: 2 })
    await edge.clock.advance(7000, () => {
      if (edge.clock.now % 100 === 0) edge.call(0)
      if (edge.clock.now % 100_000 === 4100 + ms) for (let call = 0; call < 5; call++) edge.call(1, { result: 'error' })
    })
    const [openedAt] = edge.breakerOpenings
    expect(edge.passed.at(-1).at - openedAt).toBeLessThanOrEqual(1000)
  },
)

test('sixty isolates use relays when their traffic is heavy, and only then', async () => {
  const edge = await start({ rules: flow(100_000), isolates: 60 })
  const relayCallsAt = async (perSecond) => {
    await edge.offer(perSecond, 15)
    const before = edge.callsTo('relay')
    await edge.offer(perSecond, 3)
    return edge.callsTo('relay') - before
  }
  expect([await relayCallsAt(10), (await relayCallsAt(300)) > 0, await relayCallsAt(10)]).toEqual([0, true, 0])
})

test.each([
  [10, 1.5],
  [60, 2.5],
])('ten calls a second over %i isolates cost at most %d object calls each', async (isolates, most) => {
  const edge = await start({ rules: { ...flow(1000), ...breaker() }, isolates })
  const callsSoFar = () => ['hub', 'owner', 'metrics', 'relay'].reduce((sum, kind) => sum + edge.callsTo(kind), 0)
  const before = callsSoFar()
  await edge.clock.advance(100_000, () => edge.random() < 0.01 && edge.call(Math.floor(edge.random() * isolates)))
  await edge.settle(10_000)
  expect((callsSoFar() - before) / edge.calls.length).toBeLessThanOrEqual(most)
  expect(edge.passesReported).toBe(edge.passed.length)
})
