import { expect, test } from 'vitest'
import { missesOf } from '../../bench/edge/targets.ts'
import { runTrial } from '../../bench/edge/trial.ts'

// A slice of `npm run bench:edge`, with fewer requests.

test.each([
  { isolates: 1, perSecond: 1000, limit: 500, seed: 1, restartsOwner: true },
  { isolates: 10, perSecond: 2000, limit: 4000, seed: 2, restartsOwner: true },
  { isolates: 100, perSecond: 4000, limit: 2000, seed: 3 },
  { isolates: 1000, perSecond: 2000, limit: 1000, seed: 4, restartsOwner: true },
])('$isolates isolates offering $perSecond a second to a limit of $limit meet every target', async (trial) => {
  expect(missesOf(await runTrial({ ...trial, seconds: 4 }))).toEqual([])
})

test('without relays, 300 isolates overrun an object', async () => {
  const trial = { isolates: 300, perSecond: 1000, limit: 10_000, seed: 1, seconds: 1, usesRelays: false }
  expect(missesOf(await runTrial(trial))).toContainEqual(expect.stringMatching(/an object got \d+ calls/))
})
