import { afterEach, describe, expect, test, vi } from 'vitest'
import { Holdings } from '#shared/guard/lease/holdings.ts'
import { Ledger } from '#shared/guard/lease/ledger.ts'
import { Edge, START } from '../../support/edge.ts'

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

const flow = (count, more) => ({ flow: [{ resource: 'r', count, ...more }] })
const breaker = { degrade: [{ resource: 'r', grade: 1, count: 0.5, timeWindow: 5, minRequestAmount: 5 }] }

/** When each pass was decided: by the object for a call that asked, or by the isolate for one out of a lease. */
function watchDecisions() {
  const decided = []
  const exchange = Ledger.prototype.exchange
  vi.spyOn(Ledger.prototype, 'exchange').mockImplementation(function (message, now) {
    const reply = exchange.call(this, message, now)
    for (const verdict of reply.verdicts) if (verdict.pass) decided.push(now)
    return reply
  })
  return decided
}

async function busiestWindow(edge, run) {
  const decided = watchDecisions()
  const take = Holdings.prototype.take
  vi.spyOn(Holdings.prototype, 'take').mockImplementation(function (count, now) {
    const lease = take.call(this, count, now)
    if (lease) decided.push(now)
    return lease
  })
  await run()
  await edge.settle()
  expect(decided).toHaveLength(edge.passed.length)
  const buckets = Map.groupBy(decided, (at) => Math.floor(at / 500))
  return Math.max(...Array.from(buckets, ([bucket, passes]) => passes.length + (buckets.get(bucket - 1)?.length ?? 0)))
}

describe.each([
  { isolates: 1, limit: 1000, rttMs: [5, 5] },
  { isolates: 3, limit: 50, rttMs: [1, 10] },
  { isolates: 10, limit: 1000, rttMs: [5, 150] },
  { isolates: 50, limit: 2000, rttMs: [5, 150] },
])('a limit of $limit across $isolates isolates', ({ limit, ...network }) => {
  test('is never exceeded, and is 95% used when twice as much is offered', async () => {
    const edge = new Edge({ rules: flow(limit), ...network })
    expect(await busiestWindow(edge, () => edge.offer(2 * limit, 6))).toBeLessThanOrEqual(limit)
    expect(edge.passed.length).toBeGreaterThanOrEqual(0.95 * 6 * limit)
  })

  test('refuses at most 1% when half as much is offered', async () => {
    const edge = new Edge({ rules: flow(limit), ...network })
    await edge.offer(limit / 2, 6)
    await edge.settle()
    expect(edge.passed.length / edge.calls.length).toBeGreaterThanOrEqual(0.99)
  })

  test('holds while demand jumps about', async () => {
    const edge = new Edge({ rules: flow(limit), ...network, seed: 7 })
    const jumps = async () => {
      for (const share of [0.1, 0.2, 4, 0.05, 0.3, 3, 0.2, 5]) await edge.offer(share * limit, 0.7)
    }
    expect(await busiestWindow(edge, jumps)).toBeLessThanOrEqual(limit)
  })
})

test('far below a limit, a busy isolate neither waits nor asks often', async () => {
  const edge = new Edge({ rules: { ...flow(100_000), ...breaker }, isolates: 1, rttMs: [40, 40] })
  await edge.offer(2000, 2)
  Object.assign(edge, { calls: [], messages: 0 })
  await edge.offer(2000, 4)
  expect(edge.calls.filter(({ at, offeredAt }) => at > offeredAt)).toEqual([])
  expect(edge.messages / edge.calls.length).toBeLessThan(0.005)
})

test('a flood does not reach the object', async () => {
  const edge = new Edge({ rules: flow(5), isolates: 3, rttMs: [10, 10] })
  await edge.offer(5000, 3)
  expect(edge.passed).toHaveLength(15)
  expect(edge.messages).toBeLessThan(30)
})

test('a hot value gets its allowance and no more, leases or not', async () => {
  const edge = new Edge({
    rules: { 'param-flow': [{ resource: 'r', paramIdx: 0, count: 3000, durationInSec: 3600 }] },
    isolates: 5,
    rttMs: [5, 80],
  })
  await edge.offer(1500, 4, () => ({ args: ['hot'] }))
  await edge.settle()
  expect(edge.passed).toHaveLength(3000)
  expect(edge.messages).toBeLessThan(600)
})

test.each([3, 100])('no more than %i calls are ever in flight', async (limit) => {
  const edge = new Edge({ rules: flow(limit, { grade: 0 }), isolates: 4, rttMs: [2, 20] })
  for (const perSecond of [limit * 2, limit * 30, limit * 4]) await edge.offer(perSecond, 1.5, () => ({ rtMs: 100 }))
  const starts = edge.passed.map(({ at }) => at)
  expect(Math.max(...starts.map((at) => starts.filter((other) => other <= at && at < other + 100).length))).toBe(limit)

  await edge.settle()
  const again = Promise.all(Array.from({ length: limit }, () => edge.call(0, { rtMs: 1000 })))
  await edge.settle(500)
  expect((await again).every(({ entry }) => entry.pass)).toBe(true)
})

test('a slot is kept while its call runs, and expires once its isolate is gone', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
  const edge = new Edge({ rules: flow(1, { grade: 0 }), isolates: 2, rttMs: [10, 10] })
  const passes = async (afterMs) => {
    await edge.settle(afterMs)
    const call = edge.call(1)
    await edge.settle(100)
    return (await call).entry.pass
  }
  edge.call(0, { rtMs: Number.POSITIVE_INFINITY })
  expect(await passes(30_000)).toBe(false)
  edge.ledgers.clear()
  expect(await passes(3100), 'a restarted object learns of it again').toBe(false)
  edge.cutOff.add(0)
  expect(await passes(10_000)).toBe(true)
})

describe('a breaker', () => {
  test('is open in every isolate within 1 s, then lets exactly one probe through', async () => {
    const edge = new Edge({ rules: breaker, isolates: 10, rttMs: [5, 150] })
    await edge.offer(1000, 2)
    await edge.offer(1000, 4, () => ({ result: 'error' }))
    const openedAt = Math.min(...edge.calls.filter(({ entry }) => !entry.pass).map(({ at }) => at))
    expect(openedAt - START).toBeLessThan(3000)
    expect(edge.passed.at(-1).at - openedAt).toBeLessThan(1000)

    edge.calls = []
    await edge.offer(1000, 3, () => ({ rtMs: 4000 }))
    expect(edge.passed).toHaveLength(1)
  })

  test('probes again when the isolate with the probe vanishes', async () => {
    vi.spyOn(console, 'error').mockImplementation(() => {})
    const edge = new Edge({ rules: breaker, isolates: 2, rttMs: [10, 10] })
    for (let failed = 0; failed < 5; failed++) edge.call(0, { result: 'error' })
    await edge.settle(6000)
    edge.call(0, { rtMs: Number.POSITIVE_INFINITY })
    const outcomes = []
    for (const step of [() => edge.settle(25_000), () => edge.cutOff.add(0) && edge.settle(10_000), () => {}]) {
      await step()
      edge.call(1)
      await edge.settle(200)
      outcomes.push(edge.calls.at(-1).entry.pass)
    }
    expect(outcomes).toEqual([false, true, true])
  })
})

describe('with its object out of reach, a rule', () => {
  const outcomesOf = async (rules) => {
    vi.spyOn(console, 'error').mockImplementation(() => {})
    const edge = new Edge({ rules, isolates: 1, rttMs: [10, 10] })
    edge.cutOff.add(0)
    for (let call = 0; call < 4; call++) edge.call(0, { args: ['a'] })
    await edge.settle(1000)
    return edge.calls.map(({ entry }) => (entry.pass ? 'pass' : entry.failedClosed ? 'closed' : entry.kind))
  }

  test('is checked locally by the deadline, however many objects the call needs', async () => {
    const rules = { ...flow(2), system: [{ qps: 100 }], 'param-flow': [{ resource: 'r', paramIdx: 0, count: 100 }] }
    expect((await outcomesOf(rules)).sort()).toEqual(['flow', 'flow', 'pass', 'pass'])
  })

  test('refuses if it fails closed', async () => {
    expect(await outcomesOf(flow(2, { failClosed: true }))).toEqual(Array(4).fill('closed'))
  })

  test('passes if it is a cluster rule without a local fallback', async () => {
    const cluster = { clusterMode: true, clusterConfig: { flowId: 1, fallbackToLocalWhenFail: false } }
    expect(await outcomesOf(flow(2, cluster))).toEqual(Array(4).fill('pass'))
  })
})
