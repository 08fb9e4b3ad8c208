import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { ISO_EXPONENTS } from '#shared/base/money/currencies.ts'
import { formatMoney, MAX_TOTAL, parseMoney } from '#shared/base/money/money.ts'
import { Shop } from '#shared/identity/principal.ts'

const iso = (currency) => ({ currency, currencyExponent: ISO_EXPONENTS.get(currency) })

test.each([
  ['12.5', 'USD', 1250],
  [' 0.07 ', 'USD', 7],
  ['1200', 'JPY', 1200],
  ['1.234', 'KWD', 1234],
  ['1.234', 'USD', undefined],
  ['1.5', 'JPY', undefined],
  ['1,50', 'USD', undefined],
  ['99.50', 'RSD', 9950],
  ['90071992547409.92', 'USD', undefined],
  ['-1', 'USD', undefined],
  ['', 'USD', undefined],
])('%j in %s is %s minor units', (text, currency, expected) => {
  expect(parseMoney(text, iso(currency))).toBe(expected)
})

test('an amount reads back as it was shown', async () => {
  const roundTrip = fc.property(
    fc.integer({ min: 0, max: MAX_TOTAL }),
    fc.constantFrom(...ISO_EXPONENTS.keys()).map(iso),
    (amount, currency) => {
      expect(parseMoney(formatMoney(amount, currency).replace(/^\D+|,/g, ''), currency)).toBe(amount)
    },
  )
  await fc.assert(roundTrip, { seed: 1 })
})

test('a shop that an older worker describes has the exponent that it had there', () => {
  const exponentOf = (fields) => Shop.parse({ id: 's', name: 'S', timeZone: 'UTC', ...fields }).currencyExponent
  const shops = [{ currency: 'RSD' }, { currency: 'KWD' }, { currency: 'RSD', currencyExponent: 2 }]
  expect(shops.map(exponentOf)).toEqual([0, 3, 2])
})
