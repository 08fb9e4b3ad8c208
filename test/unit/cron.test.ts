import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { schedule } from '../../cli/local/cron.ts'

const HOUR_MS = 3_600_000

// A Friday.
beforeEach(() => void vi.useFakeTimers({ now: new Date('2027-01-01T10:20:30Z') }))
afterEach(() => void vi.useRealTimers())

async function firings(cron, early, forMs, takesMs = 0) {
  const times = []
  const fire = async () => {
    times.push(new Date().toISOString().slice(8, 19))
    if (takesMs) await new Promise((resolve) => setTimeout(resolve, takesMs))
  }
  schedule(cron, fire, { early })
  await vi.advanceTimersByTimeAsync(forMs)
  return times
}

test.each([
  ['* * * * *', true, 7000, ['01T10:20:32', '01T10:20:34', '01T10:20:36']],
  ['*/15 * * * *', true, 5000, ['01T10:20:32', '01T10:20:34']],
  ['17 * * * *', true, 2 * HOUR_MS, ['01T10:20:32', '01T11:17:00', '01T12:17:00']],
  ['0 3 * * *', true, 24 * HOUR_MS, ['01T10:20:32', '02T03:00:00']],
  ['* * * * *', false, 100_000, ['01T10:21:00', '01T10:22:00']],
  ['0 9 * * 1', false, 2 * 24 * HOUR_MS, ['03T09:00:00']],
  ['0 12 * * 6#1', false, 24 * HOUR_MS, ['01T12:00:00']],
])('%s, early: %s', async (cron, early, forMs, expected) => {
  expect(await firings(cron, early, forMs)).toEqual(expected)
})

test.each([true, false])('a slow run is not overlapped, early: %s', async (early) => {
  const [first, second] = (await firings('* * * * *', early, 200_000, 70_000)).map((time) =>
    Date.parse(`2027-01-${time}Z`),
  )
  expect(second - first).toBeGreaterThanOrEqual(70_000)
})

test.each(['* * * * * *', '61 * * * *', '0 0 30 2 *'])('%s is refused', (cron) => {
  expect(() => schedule(cron, async () => {}, { early: false })).toThrow()
})
