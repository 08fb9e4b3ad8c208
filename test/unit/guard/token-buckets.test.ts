import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Cell } from '#shared/guard/engine/cell.ts'
import { START } from '../../../bench/edge/edge.ts'
import { startEdge } from '../../support/edge.ts'

/** What a route's RequestRateLimiter filter asks for. */
const limiter = (fields) => ({
  kind: 'param-flow',
  limits: [{ type: 'refill', key: 'k', periodMs: 1000, ...fields }],
  counters: [],
  holdsSlot: false,
})
const planOf = (fields) => [{ cell: 'app/enforced/hot/0/r', id: 'k', check: limiter(fields), whenUnreachable: 'local' }]

describe.each([
  { way: 'straight to the owner', relayed: false },
  { way: 'through relays', relayed: true },
])('a rate limiter, $way,', ({ relayed }) => {
  test('gives five calls of 60 tokens out of 300, whichever isolates take them', async () => {
    const edge = await startEdge({ rules: {}, relayed, isolates: 2, rttMs: [10, 10] })
    for (const isolate of [0, 0, 1, 0, 1, 0]) {
      edge.call(isolate, { plan: planOf({ count: 5, capacity: 300 }), count: 60 })
      await edge.settle(100)
    }
    expect(edge.calls.map(({ entry }) => entry.pass && entry.remaining)).toEqual([240, 180, 120, 60, 0, false])
  })

  test.each([1, 86_400])('gives all of a daily quota, and no more, to busy isolates at %i a call', async (count) => {
    const edge = await startEdge({ rules: {}, relayed, isolates: 4, rttMs: [5, 80] })
    const plan = planOf({ count: count / 1000, capacity: 2000 * count })
    await edge.offer(300, 10, () => ({ plan, count }))
    await edge.settle()
    expect(edge.passed).toHaveLength(2000)
    expect(edge.callsTo('owner')).toBeLessThan(600)
  })
})

test('tokens that come back leave a bucket no fuller than had they never left, and as full if it never filled up', async () => {
  const calls = fc.array(fc.record({ gapMs: fc.nat(400), count: fc.integer({ min: 1, max: 40 }) }), { maxLength: 12 })
  const property = fc.property(calls, fc.constantFrom(0, 900), (later, spent) => {
    const check = limiter({ count: 10, capacity: 1000, periodMs: 100 })
    const [lender, untouched] = [new Cell(), new Cell()]
    let now = START
    for (const cell of [lender, untouched]) cell.admit(check, spent, now)
    const charge = lender.chargeLease(check, { perSecond: 200, callSize: 1, maxTtlMs: 750 }, now)
    for (const { gapMs, count } of later) {
      now += gapMs
      if (lender.admit(check, count, now).pass) untouched.admit(check, count, now)
    }
    lender.takeBack(check, charge, charge.permits, now)
    const [left, expected] = [lender, untouched].map((cell) => cell.admit(check, 0, now).remaining)
    expect(left).toBeLessThanOrEqual(expected)
    if (spent > 0) expect(left).toBe(expected)
  })
  await fc.assert(property, { seed: 5, numRuns: 300 })
})
