import { expect, onTestFinished, test, vi } from 'vitest'
import { CredentialCache, IN_ISOLATE } from '#shared/identity/credential-cache.ts'
import { Clock } from '../../bench/edge/clock.ts'

/** A cache over one log, whose only credential has been in use long enough to rest on that log. */
async function settled() {
  const clock = new Clock(1_000_000)
  onTestFinished(() => clock[Symbol.dispose]())
  const source = {
    isValid: true,
    log: { after: 0, through: 50, subjects: {} },
    identify: vi.fn(async () => ({ identified: source.isValid ? { subjects: ['user'] } : null })),
    withdrawals: async () => ({ logs: [source.log], ageMs: 0 }),
  }
  const cache = new CredentialCache(source, IN_ISOLATE, () => {})
  const isLetInAfter = async (ms) => {
    for (let elapsed = 0; elapsed < ms; elapsed += 100) await Promise.all([cache.identify('token'), clock.advance(100)])
    return !!(await cache.identify('token')).identified
  }
  await isLetInAfter(5000)
  source.identify.mockClear()
  return { source, isLetInAfter }
}

test("others' withdrawals cost no lookup, but one is made every five minutes", async () => {
  const { source, isLetInAfter } = await settled()
  source.log = { after: 50, through: 51, subjects: { other: 51 } }
  expect([await isLetInAfter(290_000), source.identify.mock.calls.length]).toEqual([true, 0])
  expect([await isLetInAfter(20_000), source.identify.mock.calls.length]).toEqual([true, 1])
})

test.each([
  ['names its user', { log: { after: 50, through: 51, subjects: { user: 51 } } }],
  ['names everyone', { log: { after: 50, through: 51, subjects: { '*': 51 } } }],
  ['has been trimmed past what was read', { log: { after: 3000, through: 5000, subjects: {} } }],
  ['has been restored from a backup', { log: { after: 7, through: 7, subjects: {} } }],
  ['does not answer', { withdrawals: () => new Promise(() => {}) }],
])('a withdrawn credential is refused within 5 s when the log %s', async (_, change) => {
  const { source, isLetInAfter } = await settled()
  Object.assign(source, change, { isValid: false })
  expect(await isLetInAfter(4900)).toBe(false)
})
