import { expect } from 'vitest'
import { countBy, times } from '../support/http.ts'
import { nacos } from '../support/nacos.ts'
import { adminApi, until } from './readings.ts'

const CONFIG = '/configs/public/DEFAULT_GROUP/billing.yml'
const RULES = '/rules/billing'

/** The worker of test/fixtures/billing, which is not rebuilt: it calls the new objects with the release's messages. */
export async function fillOwnWorker({ product, readings, upstream }) {
  const admin = adminApi(product)
  const get = async (path) => (await product.call('GET', `/billing${path}`)).text
  // While its object is out of reach, a rule is checked in the isolate, which would hide a message that is not understood.
  const strict = { failClosed: true }
  const daily = (resource, count) => ({ resource, count, paramIdx: 0, durationInSec: 86_400, ...strict })
  await admin('PUT', '/guard/billing', { deadlineMs: 10_000 })
  await admin('PUT', `${RULES}/param-flow`, [daily('invoice', 3)])
  await admin('PUT', CONFIG, 'fee: 25')
  const instance = { serviceName: 'ledger', ip: '127.0.0.1', port: upstream.port, ephemeral: false }
  await nacos(product, 'POST', '/ns/instance', instance)
  await admin('PUT', '/routes/billing', [{ id: 'billing', uri: 'lb://billing', predicates: ['Path=/billing/**'] }])
  await until(() => get('/fee'), '{"fee":25}')
  expect([await get('/guarded/invoice?key=a'), await get('/guarded/invoice?key=a')]).toEqual(['done', 'done'])
  readings.addEach(admin, [`${RULES}/param-flow`, '/guard/billing'])

  return async function change() {
    expect([await get('/fee'), await get('/entry/7')]).toEqual(['{"fee":25}', '{"url":"/entries/7"}'])
    expect([await get('/guarded/invoice?key=a'), await get('/guarded/invoice?key=a')]).toEqual([
      'done',
      'ParamFlowError',
    ])
    await admin('PUT', CONFIG, 'fee: 30')
    await until(() => get('/fee'), '{"fee":30}')

    // Many calls at once make it lease permits. The second time it goes through a relay.
    for (const [round, relayFromIsolates] of [20, 1].entries()) {
      const [quota, breaker, closed] = ['quota', 'breaker', 'closed'].map((name) => `${name}-${round}`)
      const degrade = { grade: 2, count: 2, minRequestAmount: 1, statIntervalMs: 60_000, timeWindow: 3600 }
      await admin('PUT', '/guard/billing', { deadlineMs: 10_000, relayFromIsolates })
      await admin('PUT', `${RULES}/param-flow`, [daily(quota, 60)])
      await admin('PUT', `${RULES}/degrade`, [{ resource: breaker, ...degrade, ...strict }])
      await admin('PUT', `${RULES}/flow`, [{ resource: closed, count: 0, ...strict }])
      await until(() => get(`/guarded/${closed}`), 'FlowError')

      const outcomes = countBy(await times(100, () => get(`/guarded/${quota}?key=a`)))
      expect(Object.keys(outcomes).sort()).toEqual(['ParamFlowError', 'done'])
      expect(outcomes.done).toBeLessThanOrEqual(60)
      expect(outcomes.done).toBeGreaterThanOrEqual(30)
      expect(await get(`/guarded/${breaker}`)).toBe('done')
      await until(() => get(`/guarded/${breaker}?fail=1`), 'DegradeError')
      await until(async () => (await admin('GET', '/events/billing')).events[0]?.resource, breaker)
      await until(async () => JSON.stringify(await admin('GET', '/metrics/billing')).includes(quota), true)
    }
  }
}
