/** @module-tag bulk */
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { startEdge } from '../../support/edge.ts'

beforeEach(() => void vi.spyOn(console, 'error').mockImplementation(() => {}))
afterEach(() => void vi.restoreAllMocks())

const degrade = (fields) => ({ degrade: [{ resource: 'r', grade: 1, count: 0.5, timeWindow: 60, ...fields }] })

/** What a route's CircuitBreaker filter asks for. */
const filterPlan = (window) => [
  {
    cell: 'app/enforced/resource/r',
    id: 'filter',
    whenUnreachable: 'local',
    check: {
      kind: 'flow',
      counters: [],
      holdsSlot: false,
      limits: [
        {
          type: 'breaker',
          key: 'filter',
          resource: 'r',
          measure: 'ratio-reached',
          threshold: 0.5,
          minCalls: 20,
          openMs: 60_000,
          window,
        },
      ],
    },
  },
]

/** Isolate 0 has an error, and isolate 1 a success, every so many milliseconds. */
function offer(edge, ms, { errorEvery = 0, successEvery = 0, ...call }) {
  return edge.clock.advance(ms, () => {
    if (edge.clock.now % successEvery === 0) edge.call(1, call)
    if (edge.clock.now % errorEvery === 0) edge.call(0, { ...call, result: 'error' })
  })
}

describe.each([
  { way: 'straight to the owner', relayed: false },
  { way: 'through relays', relayed: true },
])('a breaker, $way,', ({ relayed }) => {
  const start = async (rules, call) => {
    const edge = await startEdge({ rules, relayed, isolates: 2, rttMs: [20, 20], skewMs: 2000 })
    await offer(edge, 1000, { successEvery: 2, ...call })
    return edge
  }

  test.each([
    ['a rule with its defaults', degrade(), {}],
    ['a filter with a window of calls', {}, { plan: filterPlan({ calls: 20 }) }],
    ['a filter with a window of time', {}, { plan: filterPlan({ ms: 1000 }) }],
  ])('of %s stays closed at a sixth of errors on one isolate, and opens at two thirds', async (_, rules, call) => {
    const edge = await start(rules, call)
    await offer(edge, 5000, { successEvery: 2, errorEvery: 10, ...call })
    expect(edge.passed).toHaveLength(edge.calls.length)

    const failingFrom = edge.clock.now
    await offer(edge, 3000, { successEvery: 4, errorEvery: 2, ...call })
    expect(edge.passed.at(-1).at - failingFrom).toBeLessThanOrEqual(2000)
  })

  test.each(['owner', 'relay'])('stays closed when the %s restarts and forgets who holds leases', async (kind) => {
    const edge = await start(degrade())
    for (const ms of [1130, 2270, 2410, 1000]) {
      await offer(edge, ms, { successEvery: 2, errorEvery: 10 })
      edge.restart(kind)
    }
    expect(edge.breakerOpenings).toEqual([])
  })

  test('stays closed when an isolate dies with its successes unreported', async () => {
    const edge = await start(degrade())
    await offer(edge, 1250, { successEvery: 2, errorEvery: 10 })
    edge.replace(1)
    await edge.settle(5000)
    expect(edge.breakerOpenings).toEqual([])
  })

  test('opens with no further call, though the isolate that it waits for has died', async () => {
    const edge = await start(degrade())
    edge.replace(1)
    await edge.settle(1000)
    await offer(edge, 100, { errorEvery: 10 })
    await edge.settle(3000)
    expect(edge.breakerOpenings).toHaveLength(1)
  })

  test('opens at once when calls in flight elsewhere could not save it', async () => {
    const edge = await startEdge({ rules: degrade(), relayed, isolates: 2, rttMs: [20, 20] })
    edge.call(1, { rtMs: 5000 })
    const failingFrom = edge.clock.now
    await offer(edge, 300, { errorEvery: 60 })
    await edge.settle(1000)
    expect(edge.breakerOpenings[0] - failingFrom).toBeLessThan(relayed ? 1200 : 400)
  })

  test('is not closed by successes from before it opened', async () => {
    const edge = await start(degrade({ grade: 2, count: 0, minRequestAmount: 1, timeWindow: 1 }))
    await offer(edge, 100, { successEvery: 2 })
    edge.cutOff(1)
    edge.call(0, { result: 'error' })
    await edge.settle(100)
    expect(edge.breakerOpenings).toHaveLength(1)
    await edge.settle(1000)
    edge.call(0, { rtMs: 5000 })
    await edge.settle(50)
    edge.network.cutOff.clear()
    await edge.settle(1000)
    edge.call(0)
    await edge.settle(100)
    expect(edge.calls.slice(-2).map(({ entry }) => entry.pass)).toEqual([true, false])
  })
})
