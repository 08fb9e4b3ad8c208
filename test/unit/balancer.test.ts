import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { Balancer } from '#shared/balancing/balancer.ts'
import { StrategyName } from '#shared/balancing/settings.ts'
import { settingsFor } from '#shared/balancing/settings-for.ts'
import { seededRandom } from '../../bench/edge/clock.ts'
import { countBy } from '../support/http.ts'

const endpoint = (id, more) => ({ id, weight: 1, zone: 'one', address: { url: `http://${id}` }, ...more })

function pool(balancer, endpoints = [...'abc'].map((id) => endpoint(id)), more = {}, random = seededRandom(1)) {
  const settings = settingsFor('s', undefined, { balancer, ...more })
  const instance = new Balancer(random)
  instance.update(endpoints)
  const start = (now = 0, options) => instance.pick(settings, now, options)
  /** `behave` gives each instance's result and response time. */
  const run = (count, now = 0, behave = () => []) =>
    countBy(
      Array.from({ length: count }, () => {
        const { endpoint, finish } = start(now)
        const [result = 'ok', rtMs = 0] = behave(endpoint.id)
        finish(result, now + rtMs)
        return endpoint.id
      }),
    )
  return { instance, start, run }
}

test.each(['round-robin', 'weighted', 'retry', 'best-available', 'availability-filtering', 'zone-avoidance'])(
  '%s is even among equals',
  (name) => {
    expect(pool(name).run(30)).toEqual({ a: 10, b: 10, c: 10 })
  },
)

test.each(StrategyName.options)('fresh isolates do not all start at the same instance with %s', (name) => {
  const random = seededRandom(2)
  const firsts = countBy(Array.from({ length: 300 }, () => pool(name, undefined, {}, random).start().endpoint.id))
  expect(Object.values(firsts).map((count) => count > 60)).toEqual([true, true, true])
})

test('response-time favours the quick', () => {
  const { a, b } = pool('response-time', [endpoint('a'), endpoint('b')]).run(1000, 0, (id) => [
    'ok',
    id === 'a' ? 10 : 90,
  ])
  expect(a / (a + b)).toBeCloseTo(0.9, 1)
})

test.each([
  ['best-available', {}],
  ['availability-filtering', { maxInFlight: 1 }],
])('%s passes over a busy instance', (name, settings) => {
  const { start, run } = pool(name, undefined, settings)
  const busy = start().endpoint.id
  expect(Object.keys(run(10))).not.toContain(busy)
})

test('zone-avoidance stays at home, and leaves a zone that is failing or the busiest', () => {
  const endpoints = [endpoint('a'), endpoint('b'), endpoint('c', { zone: 'two' }), endpoint('d', { zone: 'two' })]
  const home = pool('zone-avoidance', endpoints, { zone: 'one' })
  expect(home.run(4)).toEqual({ a: 2, b: 2 })
  home.start().finish('unreachable', 0)
  expect(home.run(4)).toEqual({ c: 2, d: 2 })

  const anywhere = pool('zone-avoidance', endpoints)
  const busy = anywhere.start().endpoint.zone
  expect(Object.keys(anywhere.run(4)).sort()).toEqual(endpoints.filter(({ zone }) => zone !== busy).map(({ id }) => id))
})

test("consistent hashing spreads keys by weight, and moves only a lost instance's", () => {
  const endpoints = [endpoint('a', { weight: 2 }), endpoint('b'), endpoint('c')]
  const ownersAmong = (all) =>
    Array.from({ length: 4000 }, (_, key) => key).map((key) => all.start(0, { key: `${key}` }).endpoint.id)
  const [before, after] = [endpoints, endpoints.slice(0, 2)].map((each) => ownersAmong(pool('consistent-hash', each)))
  expect(countBy(before).a / 4000).toBeCloseTo(0.5, 1)
  expect(before.filter((owner, key) => owner !== 'c' && owner !== after[key])).toEqual([])
})

test('a failing instance is ejected, tried again later, and ejected for longer if it still fails', () => {
  const { run } = pool('round-robin')
  const failing = (id) => [id === 'a' ? 'failed' : 'ok']
  expect([0, 4999, 5000, 14_999].map((now) => run(30, now, failing).a)).toEqual([3, undefined, 1, undefined])
  expect(run(30, 15_000).a).toBe(10)
})

test('whatever has happened, a pick is an instance that has not been tried, for as long as there is one', async () => {
  const events = fc.array(
    fc.tuple(
      fc.nat(8000),
      fc.constantFrom('ok', 'failed', 'unreachable', 'abandoned', undefined),
      fc.subarray([...'abc']),
    ),
  )
  const picksWell = fc.property(fc.constantFrom(...StrategyName.options), events, (name, history) => {
    const { start } = pool(name)
    let now = 0
    for (const [gap, result, tried] of history) {
      now += gap
      const pick = start(now, { tried, key: `${gap}` })
      expect(pick ? !tried.includes(pick.endpoint.id) : tried.length === 3).toBe(true)
      if (result) pick?.finish(result, now)
    }
  })
  await fc.assert(picksWell, { seed: 31 })
})
