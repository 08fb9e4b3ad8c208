/** @module-tag bulk */
// The same seeded calls go through the simulator and through the live path. docs/guard.md states these tolerances.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { seededRandom } from '../../../bench/edge/clock.ts'
import { LeaseLedger } from '../../../workers/control/guard/lease-ledger.ts'
import { LeaseRelay } from '../../../workers/control/relay/lease-relay.ts'
import { callsOf, passes, refusals, runBothWays } from '../../support/differential.ts'

/** `BREAKWATER_SEEDS=20` tries more. */
const SEEDS = Array.from({ length: Number(process.env.BREAKWATER_SEEDS ?? 1) }, (_, index) => index + 1)

const NEAR = { rttMs: [2, 2] }
const FAR = { rttMs: [5, 150], skewMs: 2000, loss: 0.01, repeats: 0.01 }
const ALL = [0, 1, 2, 3]

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}))
afterEach(() => void vi.restoreAllMocks())

const rule = (fields) => [{ resource: 'r', ...fields }]
const oneOf = (random, values) => values[Math.floor(random() * values.length)]
const origins = (random) => ({ origin: oneOf(random, ['app', 'web', 'cron']) })
const values = (random) => ({ args: [oneOf(random, ['a', 'a', 'b', 'c'])] })
const lists = (random) => ({ args: [['a', 'b', 'c', 'd', 'e'].filter(() => random() < 0.5)] })

/** Every kind of limit, for a stream of about `2 * n` calls a second. */
const LIMITS = (n) => ({
  QPS: { rules: { flow: rule({ count: n }) } },
  'QPS, 7 permits a call': { rules: { flow: rule({ count: 7 * n }) }, make: () => ({ count: 7 }) },
  'QPS by origin': {
    rules: { flow: [...rule({ count: n / 4, limitApp: 'app' }), ...rule({ count: n / 2, limitApp: 'other' })] },
    make: origins,
  },
  'QPS by chain': {
    rules: { flow: rule({ count: n / 2, strategy: 2, refResource: 'in' }) },
    make: (random) => ({ entrance: oneOf(random, ['in', 'out']) }),
  },
  'QPS by a related resource': {
    rules: { flow: rule({ count: n / 2, strategy: 1, refResource: 'write' }) },
    make: (random) => ({ resource: oneOf(random, ['r', 'write']) }),
  },
  'QPS by pattern': {
    rules: { flow: [{ resource: 'r\\d', regex: true, count: n / 2 }] },
    make: (random) => ({ resource: oneOf(random, ['r1', 'r2']) }),
  },
  'warm-up': { rules: { flow: rule({ count: n, controlBehavior: 1, warmUpPeriodSec: 2 }) } },
  queue: { rules: { flow: rule({ count: n, controlBehavior: 2, maxQueueingTimeMs: 410 }) } },
  'warm-up with a queue': {
    rules: { flow: rule({ count: n, controlBehavior: 3, warmUpPeriodSec: 2, maxQueueingTimeMs: 410 }) },
  },
  concurrency: { rules: { flow: rule({ count: n / 2, grade: 0 }) }, make: () => ({ rt: 500 }), holdsSlots: true },
  'hot values': { rules: { paramFlow: rule({ paramIdx: 0, count: n / 4, burstCount: n }) }, make: values },
  'hot values, 60 permits a call': {
    rules: { paramFlow: rule({ paramIdx: 0, count: 15 * n, burstCount: 60 * n }) },
    make: (random) => ({ ...values(random), count: 60 }),
  },
  'hot values in a queue': {
    rules: { paramFlow: rule({ paramIdx: 0, count: n / 2, controlBehavior: 2, maxQueueingTimeMs: 410 }) },
    make: values,
  },
  'hot values in flight': {
    rules: { paramFlow: rule({ paramIdx: 0, count: n / 4, grade: 0 }) },
    make: (random) => ({ ...values(random), rt: 500 }),
    holdsSlots: true,
  },
  'lists of hot values': {
    rules: {
      paramFlow: rule({ paramIdx: 0, count: 3 * n, durationInSec: 60, paramFlowItemList: [{ object: 'b', count: n }] }),
    },
    make: lists,
  },
  'a hot value before a flow rule': {
    rules: { paramFlow: rule({ paramIdx: 0, count: 5 * n, durationInSec: 60 }), flow: rule({ count: n / 2 }) },
    make: () => ({ args: ['a'] }),
  },
  'a gateway rule': {
    rules: { gateway: rule({ count: n, intervalSec: 2, paramItem: { parseStrategy: 2, fieldName: 'key' } }) },
    make: (random) => ({ request: { headers: { key: oneOf(random, ['a', 'b']) } } }),
  },
  authority: { rules: { authority: rule({ limitApp: 'app,web' }) }, make: origins },
  'system QPS': { rules: { system: [{ qps: n }] } },
  'system threads': { rules: { system: [{ maxThread: n / 2 }] }, make: () => ({ rt: 500 }), holdsSlots: true },
})

const onIsolate0 = (fields) => (_random, isolate) => (isolate === 0 ? fields : {})
const BREAKER = { timeWindow: 1, minRequestAmount: 3, statIntervalMs: 2000 }

/** Rules that go by how calls end. Only one isolate sees the bad ones. */
const JUDGES = {
  'an error ratio': {
    rules: { degrade: rule({ ...BREAKER, grade: 1, count: 0.3 }) },
    make: onIsolate0({ error: true }),
  },
  'an error count': { rules: { degrade: rule({ ...BREAKER, grade: 2, count: 2 }) }, make: onIsolate0({ error: true }) },
  'a slow ratio': {
    rules: { degrade: rule({ ...BREAKER, grade: 0, count: 20, slowRatioThreshold: 0.3 }) },
    make: onIsolate0({ rt: 30 }),
  },
  'a mean response time': { rules: { system: [{ avgRt: 12 }] }, make: onIsolate0({ rt: 30 }) },
}

/** Far enough from each other, and from the edges of windows, that a few milliseconds change nothing. */
function thinCalls(seed, make = () => ({})) {
  const random = seededRandom(seed)
  const slots = Array.from({ length: 100 }, (_, slot) => slot * 73).filter((at) => at % 500 > 40 && at % 500 < 440)
  return slots
    .filter(() => random() < 0.8)
    .map((at) => ({ at, isolate: oneOf(random, ALL) }))
    .map((call) => ({ ...call, ...make(random, call.isolate) }))
}

/** Drops what a worker built with the first release does not send. */
function asFirstRelease(relayed) {
  const strip = ({
    callSize: _size,
    standing: _standing,
    renewalMs: _renewal,
    report: { timeline: _times, completeUntil: _until, ...report },
    ...message
  }) => ({
    ...message,
    report,
  })
  const { prototype } = relayed ? LeaseRelay : LeaseLedger
  const { exchange } = prototype
  vi.spyOn(prototype, 'exchange').mockImplementation(function (message, ...rest) {
    return exchange.call(this, strip(message), ...rest)
  })
}

const WAYS = SEEDS.flatMap((seed) => [
  { way: 'straight to the owner', relayed: false, seed },
  { way: 'through relays', relayed: true, seed },
])

describe.each(WAYS)('$way, seed $seed', ({ relayed, seed }) => {
  describe('thin traffic gets the same decision on every call, and the same wait to 15 ms', () => {
    test.each(Object.entries({ ...LIMITS(4), ...JUDGES }))('%s', async (_, { rules, make }) => {
      // Other isolates' standing leases put a breaker's judgement off, which standing-leases.test.ts measures.
      const calls = thinCalls(seed, make).map((call) => (rules.degrade && !relayed ? { ...call, isolate: 0 } : call))
      const { live, simulated } = await runBothWays({ rules, calls, ...NEAR, relayed, seed })
      expect(live.map(({ outcome }) => outcome)).toEqual(simulated.map(({ outcome }) => outcome))
      const late = live.filter(
        ({ outcome, waitMs }, index) => outcome === 'pass' && Math.abs(waitMs - simulated[index].waitMs) > 15,
      )
      expect(late).toEqual([])
      expect(Math.min(passes(live).length, refusals(live).length)).toBeGreaterThan(0)
    })
  })

  describe('at twice a limit, from afar, 90% to 105% as many calls pass', () => {
    test.each(Object.entries(LIMITS(200)))('%s', async (_, { rules, make, holdsSlots }) => {
      const calls = callsOf([{ on: [0, 0, 0, ...ALL], perSecond: 400, until: 5800, make }], seed)
      const { live, simulated } = await runBothWays({ rules, calls, ...FAR, relayed, seed })
      const share = passes(live).length / passes(simulated).length
      expect(refusals(simulated).length).toBeGreaterThan(calls.length / 10)
      // A slot is also taken while word of it travels.
      expect(share).toBeGreaterThanOrEqual(holdsSlots ? 0.7 : 0.9)
      expect(share).toBeLessThanOrEqual(1.05)
    })
  })

  describe('at a third of a limit, from afar, at most 1% more are refused', () => {
    test.each(Object.entries(LIMITS(1200)))('%s', async (_, { rules, make }) => {
      const calls = callsOf([{ on: [0, 0, 0, ...ALL], perSecond: 200, until: 4000, make }], seed)
      const { live, simulated } = await runBothWays({ rules, calls, ...FAR, relayed, seed })
      expect(refusals(live).length - refusals(simulated).length).toBeLessThanOrEqual(calls.length / 100)
    })
  })

  test('a breaker does not blame a service for the time that its good calls wait for a flow rule', async () => {
    const rules = {
      flow: rule({ count: 800 }),
      degrade: rule({ grade: 1, count: 0.5, timeWindow: 60, minRequestAmount: 12 }),
    }
    const errors = { on: [0], perSecond: 100, from: 1100, until: 8000, make: () => ({ error: true }) }
    const calls = callsOf([{ on: [1], perSecond: 500, until: 8000 }, errors], seed)
    const { live, simulated } = await runBothWays({ rules, calls, rttMs: [5, 250], isOrdered: true, relayed, seed })
    const byBreaker = (decisions) => decisions.filter(({ outcome }) => outcome === 'DegradeException').length
    expect([byBreaker(simulated), byBreaker(live)]).toEqual([0, 0])
  })

  describe.each([
    { clients: 'current', prepare: () => {} },
    { clients: 'first-release', prepare: asFirstRelease },
  ])('with $clients clients, and all bad calls on one isolate', ({ prepare }) => {
    beforeEach(() => void prepare(relayed))
    const common = { timeWindow: 60, minRequestAmount: 40 }
    const RATIOS = [
      ['an error ratio', { degrade: rule({ ...common, grade: 1, count: 0.5 }) }, { error: true }],
      ['a slow ratio', { degrade: rule({ ...common, grade: 0, count: 20, slowRatioThreshold: 0.5 }) }, { rt: 30 }],
    ]
    const bad = (fields, perSecond, from, until) => ({ on: [0], perSecond, from, until, make: () => fields })

    test.each([...RATIOS, ['a mean response time', { system: [{ avgRt: 60 }] }, { rt: 120 }]])(
      '%s refuses nothing at a sixth',
      async (_, rules, fields) => {
        const calls = callsOf([{ on: [1, 2], perSecond: 500, until: 8000 }, bad(fields, 100, 1100, 8000)], seed)
        const { live, simulated } = await runBothWays({ rules, calls, ...FAR, relayed, seed })
        expect([refusals(simulated).length, refusals(live).length]).toEqual([0, 0])
      },
    )

    test.each(RATIOS)(
      '%s refuses nothing when the isolate with the good calls keeps going idle',
      async (_, rules, fields) => {
        const bursts = [600, 1010, 2010, 3010, 5010, 6010].flatMap((from) => [
          { on: [1], perSecond: 1000, from, until: from + 300 },
          bad(fields, 400, from + 10, from + 300),
        ])
        const calls = callsOf(bursts, seed)
        const { live, simulated } = await runBothWays({ rules, calls, rttMs: [10, 10], skewMs: 2000, relayed, seed })
        expect([refusals(simulated).length, refusals(live).length]).toEqual([0, 0])
      },
    )

    test.each([...RATIOS, ['an error count', { degrade: rule({ ...common, grade: 2, count: 100 }) }, { error: true }]])(
      '%s opens at two thirds, at most 2 s later',
      async (_, rules, fields) => {
        const calls = callsOf([{ on: [1, 2], perSecond: 200, until: 6000 }, bad(fields, 400, 2000, 6000)], seed)
        const { live, simulated } = await runBothWays({ rules, calls, ...FAR, relayed, seed })
        expect(refusals(live)[0].at).toBeGreaterThan(2000 - 300)
        expect(passes(live).at(-1).at - passes(simulated).at(-1).at).toBeLessThanOrEqual(2000)
      },
    )

    test.each(RATIOS)('%s opens at most 1 s later once every call is bad', async (_, rules, fields) => {
      const failing = { ...bad(fields, 600, 2000, 5000), on: ALL }
      const calls = callsOf([{ on: ALL, perSecond: 600, until: 2000 }, failing], seed)
      const { live, simulated } = await runBothWays({ rules, calls, ...FAR, relayed, seed })
      expect(passes(live).at(-1).at - passes(simulated).at(-1).at).toBeLessThanOrEqual(1000)
    })
  })
})
