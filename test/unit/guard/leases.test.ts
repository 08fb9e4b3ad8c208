/** @module-tag bulk */
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { forgottenInRestart } from '../../../workers/control/guard/saved-states.ts'
import { startEdge } from '../../support/edge.ts'

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}))
afterEach(() => void vi.restoreAllMocks())

const flow = (count, more) => ({ flow: [{ resource: 'r', count, ...more }] })
const breaker = { degrade: [{ resource: 'r', grade: 1, count: 0.5, timeWindow: 5, minRequestAmount: 5 }] }

describe.each([
  { way: 'straight to the owner', relayed: false },
  { way: 'through relays', relayed: true },
])('$way', ({ relayed }) => {
  const start = (options) => startEdge({ relayed, skewMs: 2000, ...options })

  describe.each([
    { isolates: 1, limit: 1000, rttMs: [5, 5] },
    { isolates: 3, limit: 50, rttMs: [1, 10] },
    { isolates: 10, limit: 1000, rttMs: [5, 150] },
    { isolates: 70, limit: 2000, rttMs: [5, 150] },
  ])('a limit of $limit across $isolates isolates', ({ limit, ...network }) => {
    test('is never exceeded, and is 95% used when twice as much is offered', async () => {
      const edge = await start({ rules: flow(limit), ...network })
      await edge.offer(2 * limit, 6)
      await edge.settle()
      expect(edge.decisions.total).toBe(edge.passed.length)
      expect(edge.decisions.busiestWindow).toBeLessThanOrEqual(limit)
      expect(edge.passed.length).toBeGreaterThanOrEqual(0.95 * 6 * limit)
      expect(edge.passesReported).toBe(edge.passed.length)
      expect(edge.callsTo('relay') > 0).toBe(relayed)
    })

    test('refuses at most 1% when half as much is offered', async () => {
      const edge = await start({ rules: flow(limit), ...network })
      await edge.offer(limit / 2, 6)
      await edge.settle()
      expect(edge.passed.length / edge.calls.length).toBeGreaterThanOrEqual(0.99)
    })

    test('holds while demand jumps about, and a third of all calls arrive twice', async () => {
      const edge = await start({ rules: flow(limit), ...network, seed: 7, repeats: 0.3 })
      for (const share of [0.1, 0.2, 4, 0.05, 0.3, 3, 0.2, 5]) await edge.offer(share * limit, 0.7)
      await edge.settle()
      expect(edge.decisions.total).toBe(edge.passed.length)
      expect(edge.decisions.busiestWindow).toBeLessThanOrEqual(limit)
    })
  })

  test('far below a limit, a busy isolate neither waits nor asks often', async () => {
    const edge = await start({ rules: { ...flow(100_000), ...breaker }, isolates: 1, rttMs: [40, 40] })
    await edge.offer(2000, 2)
    const before = edge.callsTo('owner')
    edge.calls = []
    await edge.offer(2000, 4)
    expect(edge.calls.filter(({ at, offeredAt }) => at > offeredAt)).toEqual([])
    expect((edge.callsTo('owner') - before) / edge.calls.length).toBeLessThan(0.005)
  })

  test('at half a limit, few calls wait', async () => {
    const edge = await start({ rules: flow(4000), isolates: 4, rttMs: [20, 100] })
    await edge.offer(2000, 3)
    edge.calls = []
    await edge.offer(2000, 4)
    expect(edge.passed).toHaveLength(edge.calls.length)
    expect(edge.calls.filter(({ at, offeredAt }) => at > offeredAt).length / edge.calls.length).toBeLessThan(0.1)
  })

  test('a holder that saves its lease for the next bucket may use only its late part there', async () => {
    const edge = await start({ rules: flow(1000), isolates: 1, rttMs: [20, 20] })
    await edge.clock.advance(3100, () => edge.clock.now % 2 === 0 && edge.call(0))
    await edge.settle(410)
    edge.calls = []
    for (let call = 0; call < 300; call++) edge.call(0)
    await edge.settle()
    // Some 200 permits are left of it, and its late part is for about a tenth of a second.
    const fromLease = edge.passed.filter(({ at, offeredAt }) => at === offeredAt).length
    expect([fromLease > 10, fromLease < 100], `${fromLease}`).toEqual([true, true])
  })

  test('an isolate that is busy over many quiet resources gets leases for them too', async () => {
    const resources = Array.from({ length: 100 }, (_, index) => `r${index}`)
    const edge = await start({
      rules: { flow: resources.map((resource) => ({ resource, count: 1000 })) },
      isolates: 1,
      rttMs: [10, 10],
    })
    const any = () => ({ resource: resources[Math.floor(edge.random() * 100)] })
    await edge.offer(1200, 2, any)
    edge.calls = []
    await edge.offer(1200, 3, any)
    expect(edge.calls.filter(({ at, offeredAt }) => at > offeredAt).length / edge.calls.length).toBeLessThan(0.2)
  })

  test('a flood does not reach the object', async () => {
    const edge = await start({ rules: flow(5), isolates: 3, rttMs: [10, 10] })
    await edge.offer(5000, 2.9)
    expect(edge.passed).toHaveLength(15)
    expect(edge.callsTo('owner')).toBeLessThan(30)
  })

  test('a hot value gets its allowance and no more, leases and restarts or not', async () => {
    const edge = await start({
      rules: { 'param-flow': [{ resource: 'r', paramIdx: 0, count: 3000, durationInSec: 3600 }] },
      isolates: 5,
      rttMs: [5, 80],
    })
    await edge.offer(1500, 4, () => ({ args: ['hot'] }))
    await edge.settle()
    edge.restart('owner')
    await edge.offer(1500, 6, () => ({ args: ['hot'] }))
    expect(edge.passed).toHaveLength(3000)
    expect(edge.callsTo('owner')).toBeLessThan(600)
  })

  test.each([
    ['a flow rule', 10, (count) => flow(count)],
    ['a flow rule', 1000, (count) => flow(count)],
    ['a gateway rule', 1000, (count) => ({ 'gw-flow': [{ resource: 'r', count }] })],
  ])('a restart forgets little of what %s of %i has admitted', async (_, limit, rules) => {
    const edge = await start({ rules: rules(limit), isolates: 3, rttMs: [4, 4] })
    await edge.offer(4 * limit, 0.3)
    expect(edge.passed.length).toBeGreaterThan(0.6 * limit)
    edge.restart('owner')
    // An isolate that has been refused would not ask again so soon.
    edge.replace(0)
    edge.clock.on(edge.isolates[0].place, () => edge.isolates[0].config.get())
    await edge.settle(50)
    await edge.offer(4 * limit, 0.6)
    expect(edge.passed.length).toBeLessThanOrEqual(limit + forgottenInRestart(limit))
  })

  test('a call that a later rule refuses is not counted by an earlier one', async () => {
    const edge = await start({ rules: { ...flow(0), system: [{ qps: 3 }] }, isolates: 1, rttMs: [4, 4] })
    for (const resource of ['r', 'r', 'r', 'r', 'other', 'other', 'other', 'other']) {
      edge.call(0, { resource })
      await edge.settle(50)
    }
    expect(edge.calls.map(({ entry }) => entry.kind ?? 'pass').join()).toBe('flow,flow,flow,flow,pass,pass,pass,system')
  })

  test.each([3, 100])('no more than %i calls are ever in flight, though calls are lost and repeated', async (limit) => {
    const edge = await start({
      rules: flow(limit, { grade: 0 }),
      isolates: 4,
      rttMs: [2, 20],
      loss: 0.02,
      repeats: 0.1,
    })
    for (const perSecond of [limit * 2, limit * 30, limit * 4]) await edge.offer(perSecond, 1.5, () => ({ rtMs: 100 }))
    const starts = edge.passed.map(({ at }) => at)
    const most = Math.max(...starts.map((at) => starts.filter((other) => other <= at && at < other + 100).length))
    expect(most).toBeLessThanOrEqual(limit)
    expect(most).toBeGreaterThanOrEqual(0.9 * limit)

    await edge.settle()
    const again = Promise.all(Array.from({ length: limit }, () => edge.call(0, { rtMs: 2000 })))
    await edge.settle(1000)
    expect((await again).every(({ entry }) => entry.pass)).toBe(true)
  })

  test('a slot is kept while its call runs, and expires once its isolate is gone', async () => {
    const edge = await start({ rules: flow(1, { grade: 0 }), isolates: 2, rttMs: [10, 10] })
    const passes = async (afterMs) => {
      await edge.settle(afterMs)
      const call = edge.call(1)
      await edge.settle(100)
      return (await call).entry.pass
    }
    edge.call(0, { rtMs: Number.POSITIVE_INFINITY })
    expect(await passes(20_000)).toBe(false)
    edge.restart('owner')
    edge.restart('relay')
    expect(await passes(3100), 'a restarted object learns of it again').toBe(false)
    edge.cutOff(0)
    expect(await passes(10_000)).toBe(true)
  })

  describe('a breaker', () => {
    test('is open in every isolate within 1 s, then lets exactly one probe through', async () => {
      const edge = await start({ rules: breaker, isolates: 10, rttMs: [5, 150] })
      await edge.offer(1000, 2)
      const failingFrom = edge.clock.now
      await edge.offer(1000, 4, () => ({ result: 'error' }))
      const [openedAt] = edge.breakerOpenings
      expect(openedAt - failingFrom).toBeLessThan(1500)
      expect(edge.passed.at(-1).at - openedAt).toBeLessThan(1000)

      edge.calls = []
      await edge.offer(1000, 3, () => ({ rtMs: 4000 }))
      expect(edge.passed).toHaveLength(1)
      await edge.offer(1000, 4)
      expect(edge.calls.slice(-500).every(({ entry }) => entry.pass)).toBe(true)
    })

    test('stays closed while a fifth of the calls fail', async () => {
      const edge = await start({
        rules: { degrade: [{ ...breaker.degrade[0], minRequestAmount: 50 }] },
        isolates: 10,
        rttMs: [5, 150],
      })
      await edge.offer(2000, 6, () => ({ result: edge.random() < 0.2 ? 'error' : 'ok' }))
      expect(edge.breakerOpenings).toEqual([])
    })

    test('probes again when the isolate with the probe vanishes', async () => {
      const edge = await start({ rules: breaker, isolates: 2, rttMs: [10, 10] })
      for (let failed = 0; failed < 5; failed++) edge.call(0, { result: 'error' })
      await edge.settle(6000)
      edge.call(0, { rtMs: Number.POSITIVE_INFINITY })
      const passes = async (afterMs) => {
        await edge.settle(afterMs)
        edge.call(1)
        await edge.settle(200)
        return edge.calls.at(-1).entry.pass
      }
      expect(await passes(20_000)).toBe(false)
      edge.cutOff(0)
      expect([await passes(10_000), await passes(0)]).toEqual([true, true])
    })
  })

  describe('with its object out of reach, a rule', () => {
    const outcomesOf = async (rules) => {
      const edge = await start({ rules, isolates: 1, rttMs: [10, 10] })
      edge.cutOff(0)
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
})
