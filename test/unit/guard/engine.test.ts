import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Cell } from '#shared/guard/engine/cell.ts'
import { MAX_STATES, MemoryStates } from '#shared/guard/engine/states.ts'
import { HOT_SHARDS } from '#shared/guard/plan/hot-steps.ts'
import { Planner } from '#shared/guard/plan/planner.ts'
import { Simulation } from '#shared/guard/simulation/input.ts'
import { simulate } from '#shared/guard/simulation/simulate.ts'
import { ruleBook, START } from '../../../bench/edge/edge.ts'

function run(rules, calls) {
  const input = Simulation.parse({
    rules,
    calls: calls.map((call) => ({ resource: 'r', ...(typeof call === 'number' ? { at: call } : call) })),
  })
  return simulate(input, START).results
}

/** `.` for a pass, else the first letter of the exception. */
const trace = (rules, calls) =>
  run(rules, calls)
    .map(({ outcome }) => (outcome === 'pass' ? '.' : outcome[0]))
    .join('')
const every = (gapMs, count, call = {}) => Array.from({ length: count }, (_, index) => ({ at: index * gapMs, ...call }))
const rule = (fields) => [{ resource: 'r', ...fields }]

const arrivals = fc
  .array(fc.nat(300), { minLength: 1, maxLength: 150 })
  .map((gaps) => gaps.map((_, index) => gaps.slice(0, index + 1).reduce((a, b) => a + b)))
const holds = (...args) => fc.assert(fc.property(...args), { seed: 3, numRuns: 150 })

describe('whatever the traffic', () => {
  test('a QPS rule refuses exactly when its window is full', async () => {
    await holds(arrivals, fc.nat(8), (times, count) => {
      const passed = []
      for (const [index, { outcome }] of run({ flow: rule({ count }) }, times).entries()) {
        const inWindow = passed.filter((at) => Math.floor(at / 500) >= Math.floor(times[index] / 500) - 1).length
        expect(outcome).toBe(inWindow < count ? 'pass' : 'FlowException')
        if (outcome === 'pass') passed.push(times[index])
      }
    })
  })

  test('a queue spaces calls evenly, and keeps none past its maximum', async () => {
    await holds(arrivals, fc.constantFrom(0.3, 3, 5, 7.7), (times, count) => {
      const results = run({ flow: rule({ count, controlBehavior: 2, maxQueueingTimeMs: 800 }) }, times)
      const starts = results.flatMap(({ outcome, waitMs }, index) =>
        outcome === 'pass' ? [times[index] + waitMs] : [],
      )
      expect(Math.max(...results.map(({ waitMs }) => waitMs))).toBeLessThanOrEqual(800)
      for (const [index, start] of starts.slice(1).entries())
        expect(start - starts[index]).toBeGreaterThan(1000 / count - 1)
    })
  })

  test('a refusal that is called certain holds for as long as it says, and no longer than it must', async () => {
    const rules = [
      { flow: rule({ count: 3 }) },
      { flow: rule({ count: 4, controlBehavior: 2, maxQueueingTimeMs: 300 }) },
      { 'param-flow': rule({ count: 2, burstCount: 1, paramIdx: 0, durationInSec: 2 }) },
      { 'param-flow': rule({ count: 3, paramIdx: 0, controlBehavior: 2, maxQueueingTimeMs: 200 }) },
    ]
    await holds(arrivals, fc.constantFrom(...rules), (times, book) => {
      const [{ check }] = new Planner('', ruleBook(book), 'enforced').plan({
        resource: 'r',
        origin: '',
        entrance: '',
        count: 1,
        args: ['a'],
      })
      const cell = new Cell()
      let certainUntil
      for (const at of times) {
        const verdict = cell.admit(check, 1, START + at)
        if (certainUntil !== undefined) expect(verdict.pass).toBe(at >= certainUntil)
        certainUntil = verdict.pass ? undefined : at + verdict.certainForMs
      }
    })
  })

  test('a breaker moves only closed → open → half-open → closed or open, and passes nothing while open', async () => {
    const [{ check }] = new Planner(
      '',
      ruleBook({ degrade: rule({ grade: 2, count: 1, timeWindow: 1, minRequestAmount: 2 }) }),
      'enforced',
    ).plan({ resource: 'r' })
    const [{ key }] = check.limits
    await holds(arrivals, fc.array(fc.boolean(), { minLength: 150 }), (times, failures) => {
      const changes = [{ to: 'closed' }]
      const cell = new Cell({ onBreakerChange: (change) => changes.push(change) })
      for (const at of times) {
        const before = changes.at(-1)
        const { pass } = cell.admit(check, 1, at)
        expect(pass).toBe(before.to === 'closed' || at >= before.at + 1000)
        if (pass)
          cell.record(
            check,
            { permits: 1, rtMs: 0, breakers: { [key]: { total: 1, bad: Number(failures.pop()) } } },
            at,
          )
      }
      for (const [index, { from, to }] of changes.slice(1).entries()) {
        expect(from).toBe(changes[index].to)
        expect(['closed open', 'open half-open', 'half-open closed', 'half-open open']).toContain(`${from} ${to}`)
      }
    })
  })

  test('a shadow rule blocks nothing, and reports what it would have if enforced', async () => {
    const kinds = [
      (shadow) => ({ flow: rule({ count: 3, shadow }) }),
      (shadow) => ({ flow: rule({ count: 1, grade: 0, shadow }) }),
      (shadow) => ({ degrade: rule({ grade: 0, count: 50, timeWindow: 1, minRequestAmount: 2, shadow }) }),
      (shadow) => ({ paramFlow: rule({ count: 2, paramIdx: 0, shadow }) }),
      (shadow) => ({ authority: rule({ limitApp: 'x', shadow }) }),
      (shadow) => ({ system: [{ qps: 2, shadow }] }),
      (shadow) => ({ gateway: rule({ count: 2, shadow }) }),
    ]
    await holds(arrivals, fc.constantFrom(...kinds), (times, kind) => {
      const calls = times.map((at) => ({ at, rt: at % 200, args: ['a'], origin: 'y', entryType: 'IN' }))
      const expected = run(kind(false), calls).map(({ outcome }) => ({
        outcome: 'pass',
        waitMs: 0,
        ...(outcome !== 'pass' && { shadow: outcome }),
      }))
      expect(run(kind(true), calls)).toEqual(expected)
    })
  })
})

describe("Sentinel's mended quirks", () => {
  test('warm-up below 3 starts at one call a second and reaches its count', () => {
    const seconds = trace({ flow: rule({ count: 2, controlBehavior: 1, warmUpPeriodSec: 3 }) }, every(250, 40)).match(
      /.{4}/g,
    )
    expect([seconds[0], seconds.at(-1)]).toEqual(['.FFF', '..FF'])
  })

  test('a queue may pass fewer than one call in two seconds', () => {
    expect(trace({ flow: rule({ count: 0.25, controlBehavior: 2 }) }, every(1000, 9))).toBe('.FFF.FFF.')
  })

  test('warm-up with queueing and count 0 passes nothing', () => {
    expect(trace({ flow: rule({ count: 0, controlBehavior: 3 }) }, every(1000, 2))).toBe('FF')
  })

  test('a last system rule that sets nothing leaves the others on', () => {
    expect(trace({ system: [{ qps: 1 }, {}] }, every(0, 2, { entryType: 'IN' }))).toBe('.S')
  })

  test("a gateway rule's resourceMode disables nothing", () => {
    expect(
      trace({ gateway: rule({ count: 1, resourceMode: 1, paramItem: {} }) }, every(0, 2, { request: { ip: 'a' } })),
    ).toBe('.P')
  })
})

test('a regex rule counts each resource that it matches by itself', () => {
  const calls = ['/a/1', '/a/1', '/a/2', '/a/2', '/a/x', '/a/x'].map((resource) => ({ at: 0, resource }))
  expect(trace({ flow: [{ resource: '/a/\\d+', regex: true, count: 1 }] }, calls)).toBe('.F.F..')
})

test('resources tied by relate rules share a cell, and others do not', () => {
  const relate = (resource, refResource, regex) => ({ resource, refResource, regex, strategy: 1, count: 1 })
  const book = ruleBook({ flow: [relate('a', 'b'), relate('b', 'c'), relate('x.*', 'c', true), relate('p', 'q')] })
  const cellOf = (resource) =>
    [...new Planner('app', book, 'enforced').plan({ resource, origin: '', entrance: '' })][0].cell
  expect(new Set(['a', 'b', 'c', 'x1'].map(cellOf)).size).toBe(1)
  expect(new Set(['a', 'p', 'q'].map(cellOf)).size).toBe(2)
})

test('a list is checked before any of its elements counts as in flight', () => {
  const calls = [['a', 'a'], ['b', null, 'c'], ['c'], ['a']].map((list) => ({ at: 0, rt: 10, args: [list] }))
  expect(trace({ paramFlow: rule({ paramIdx: 0, grade: 0, count: 1 }) }, calls)).toBe('..PP')
})

test('adaptive shedding leaves a healthy service alone, caps a congested one, and lets go', () => {
  const phase = (from, rt) => every(10, 300, { rt, entryType: 'IN' }).map((call) => ({ ...call, at: call.at + from }))
  const outcomes = trace({ system: [{ adaptive: true }] }, [...phase(0, 50), ...phase(3000, 500), ...phase(6000, 50)])
  expect(outcomes.slice(0, 300)).not.toContain('S')
  // 100 a second at 50 ms is 5 at once. Twice that, at 500 ms each, is 20 a second.
  expect(outcomes.slice(500, 600).replaceAll('S', '').length).toBeLessThanOrEqual(25)
  expect(outcomes.slice(800)).not.toContain('S')
})

test('a million distinct hot values leave a bounded number of states, spread over the shards', { tags: 'bulk' }, () => {
  const planner = new Planner(
    'app',
    ruleBook({ 'param-flow': rule({ paramIdx: 0, count: 1, durationInSec: 60 }) }),
    'enforced',
  )
  const states = new MemoryStates()
  const cell = new Cell({ states })
  const perCell = new Map()
  const admit = (value) => {
    const [step] = planner.plan({ resource: 'r', args: [value] })
    perCell.set(step.cell, (perCell.get(step.cell) ?? 0) + 1)
    return cell.admit(step.check, 1, START).pass
  }
  let heavyPasses = 0
  for (let value = 0; value < 1_000_000; value++) {
    admit(`visitor-${value}`)
    if (value % 10_000 === 0) heavyPasses += Number(admit('heavy'))
  }
  expect(states.size).toBeLessThanOrEqual(2 * MAX_STATES)
  expect(heavyPasses).toBe(1)
  expect([perCell.size, Math.max(...perCell.values()) < (1.1 * 1_000_000) / HOT_SHARDS]).toEqual([HOT_SHARDS, true])
})
