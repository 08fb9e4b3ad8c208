import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { formatMoney, MAX_PRICE, parseMoney } from '#shared/shop/money.ts'

test.each([
  ['12.5', 'USD', 1250],
  [' 0.07 ', 'USD', 7],
  ['1200', 'JPY', 1200],
  ['1.234', 'KWD', 1234],
  ['1.234', 'USD', undefined],
  ['1.5', 'JPY', undefined],
  ['1,50', 'USD', undefined],
  ['-1', 'USD', undefined],
  ['', 'USD', undefined],
])('%j in %s is %s minor units', (text, currency, expected) => {
  expect(parseMoney(text, currency)).toBe(expected)
})

test('an amount reads back as it was shown', async () => {
  const roundTrip = fc.property(
    fc.integer({ min: 0, max: MAX_PRICE }),
    fc.constantFrom('USD', 'JPY', 'KWD'),
    (amount, currency) => {
      expect(parseMoney(formatMoney(amount, currency).replace(/[^\d.]/g, ''), currency)).toBe(amount)
    },
  )
  await fc.assert(roundTrip, { seed: 1 })
})
