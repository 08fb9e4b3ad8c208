/** @module-tag bulk */
import { expect, test } from 'vitest'
import { seededRandom } from '../../bench/edge/clock.ts'
import { inflated, mutated } from '../../bench/fuzz/mutate.ts'
import { PARSERS, tryInput } from '../../bench/fuzz/parsers.ts'

// A slice of `npm run fuzz`.

test.each(Object.entries(PARSERS))('damaged and swollen %s are read or refused, and never crash', (_, parser) => {
  const random = seededRandom(9)
  const small = { ...parser, maxLength: Math.min(parser.maxLength, 50_000) }
  const inputs = Array.from({ length: 800 }, (_, run) => (run < 20 ? inflated(small, random) : mutated(parser, random)))
  const outcomes = inputs.map((input) => {
    try {
      return tryInput(parser, input)
    } catch (error) {
      return `${error} from ${JSON.stringify(input.slice(0, 1000))}`
    }
  })
  expect(new Set(outcomes)).toEqual(new Set([true, false]))
})
