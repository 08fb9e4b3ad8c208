/** @module-tag bulk */
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { HOT_SHARDS } from '#shared/guard/plan/hot-steps.ts'
import { startEdge } from '../../support/edge.ts'

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}))
afterEach(() => void vi.restoreAllMocks())

const rule = (fields) => [{ resource: 'r', ...fields }]

describe.each([
  { way: 'straight to the owner', relayed: false },
  { way: 'through relays', relayed: true },
])('$way', ({ relayed }) => {
  const start = (options) => startEdge({ relayed, isolates: 1, rttMs: [40, 40], ...options })

  /** One call, by itself. */
  const decide = async (edge, call, isolate = 0, forMs = 300) => {
    const decided = edge.call(isolate, call)
    await edge.settle(forMs)
    const { entry, at, offeredAt } = await decided
    return { passed: entry.pass, waitMs: at - offeredAt }
  }

  describe.each(['fail', 'hang'])('while some objects %s', (mode) => {
    const rules = {
      system: [{ qps: 100_000 }],
      'param-flow': rule({ paramIdx: 0, count: 100_000 }),
      flow: rule({ count: 100, failClosed: true }),
    }

    test.each([/system/, /system|hot/])('a healthy one after %s keeps its limit global', async (cells) => {
      const edge = await start({ rules, isolates: 10 })
      edge.breakOwners(cells, mode)
      await edge.offer(1000, 5, () => ({ args: ['a'] }))
      await edge.settle(3000)
      expect(edge.calls.filter(({ entry }) => entry.failedClosed)).toEqual([])
      const seconds = Math.ceil((edge.passed.at(-1).at - edge.passed[0].at) / 1000)
      expect(edge.passed.length).toBeGreaterThanOrEqual(300)
      expect(edge.passed.length).toBeLessThanOrEqual(100 * (seconds + 1))
    })

    test('a call that needs three of them waits two deadlines at most', async () => {
      const edge = await start({ rules })
      edge.breakOwners(/./, mode)
      await edge.offer(100, 4, () => ({ args: ['a'] }))
      await edge.settle(4000)
      expect(Math.max(...edge.calls.map(({ at, offeredAt }) => at - offeredAt))).toBeLessThanOrEqual(2000)
    })
  })

  describe('an isolate that decides by itself', () => {
    const breaker = { degrade: rule({ grade: 2, count: 0, minRequestAmount: 1, timeWindow: 1 }) }
    const alone = async (rules, calls) => {
      const edge = await start({ rules })
      edge.breakOwners(/./, 'fail')
      const passed = []
      for (const { forMs = 1500, ...call } of calls) passed.push((await decide(edge, call, 0, forMs)).passed)
      return passed
    }

    test('probes again once the client of its probe has left', async () => {
      expect(await alone(breaker, [{ result: 'error' }, { result: 'abandoned' }, {}, {}])).not.toContain(false)
    })

    test.each([
      ['probe', breaker],
      ['slot', { flow: rule({ grade: 0, count: 1 }) }],
    ])('keeps a %s while its call runs, and gives it up once its request is cut off', async (_, rules) => {
      const first = { result: 'error' }
      expect(await alone(rules, [first, { rtMs: 13_000, forMs: 12_000 }, {}, {}])).toEqual([true, true, false, true])
    })

    test.each([
      ['probe', breaker],
      ['slot', { flow: rule({ grade: 0, count: 1 }) }],
    ])('gives up a %s whose request was cut off', async (_, rules) => {
      const edge = await start({ rules })
      edge.breakOwners(/./, 'fail')
      await decide(edge, { result: 'error' }, 0, 1500)
      // The timers of a request die with it.
      const timers = vi.spyOn(globalThis, 'setInterval').mockReturnValue(undefined)
      await decide(edge, { rtMs: Number.POSITIVE_INFINITY })
      timers.mockRestore()
      expect([(await decide(edge, {}, 0, 10_000)).passed, (await decide(edge, {})).passed]).toEqual([false, true])
    })
  })

  describe('a list of hot values', () => {
    const products = (count) => Array.from({ length: count }, (_, index) => `product ${index}`)

    test('of 100 takes one round trip, and one call to each object', async () => {
      const edge = await start({ rules: { 'param-flow': rule({ paramIdx: 0, count: 5 }) } })
      const { passed, waitMs } = await decide(edge, { args: [products(100)] }, 0, 5000)
      expect([passed, edge.callsTo('owner')]).toEqual([true, edge.hosts('owner').length])
      expect(waitMs).toBeLessThan(80)
    })

    test('of 2,000 stays far within the 1,000 calls that a request may make', async () => {
      const edge = await start({ rules: { 'param-flow': rule({ paramIdx: 0, count: 5 }) } })
      expect((await decide(edge, { args: [products(2000)] }, 0, 5000)).passed).toBe(true)
      expect(edge.callsTo('owner')).toBeLessThanOrEqual(10 * HOT_SHARDS)
    })

    test.each([
      ['tokens', { durationInSec: 600 }, false],
      ['turns in a queue', { durationInSec: 600, controlBehavior: 2 }, false],
      ['slots', { grade: 0 }, true],
    ])('that is refused gives back the %s of the values after the refused one', async (_, fields, isEarlierFree) => {
      const paramFlowItemList = [{ object: 'refused', count: 0 }]
      const edge = await start({
        rules: { 'param-flow': rule({ paramIdx: 0, count: 1, paramFlowItemList, ...fields }) },
        isolates: 2,
      })
      const passes = async (list, isolate) => (await decide(edge, { args: [list] }, isolate)).passed
      expect(await passes(['earlier', 'refused', ...products(20), 'product 0'], 0)).toBe(false)
      expect([await passes(['earlier'], 1), await passes(products(20), 0)]).toEqual([isEarlierFree, true])
      expect(await passes(['product 7'], 1), 'nothing is given back twice').toBe(isEarlierFree)
    })
  })
})
