import { expect, test } from 'vitest'
import { FailedLookups } from '../../workers/gateway/identity/failed-lookups.ts'

test('many calls with one bad credential do not bar an address, and a hundred bad ones do until the window ends', () => {
  const failedLookups = new FailedLookups()
  for (let call = 0; call < 500; call++) failedLookups.add('192.0.2.1', 'withdrawn', 1000)
  for (let serial = 1; serial < 99; serial++) failedLookups.add('192.0.2.1', `invented ${serial}`, 2000)
  expect(failedLookups.barredForMs('192.0.2.1', 2000)).toBe(0)

  failedLookups.add('::ffff:192.0.2.1', 'the hundredth', 3000)
  expect([3000, 10_999, 11_000].map((now) => failedLookups.barredForMs('192.0.2.1', now))).toEqual([8000, 1, 0])
  expect(failedLookups.barredForMs('192.0.2.2', 3000)).toBe(0)
})
