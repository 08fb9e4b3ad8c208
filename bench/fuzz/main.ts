// Fuzzes each parser for a while, and times it on inputs of the greatest size that it takes.
import { parseArgs } from 'node:util'
import { seededRandom } from '../edge/clock.ts'
import { inflated, mutated } from './mutate.ts'
import { PARSERS, tryInput } from './parsers.ts'

const { values: flags } = parseArgs({
  options: {
    seconds: { type: 'string', default: '10' },
    seed: { type: 'string', default: '1' },
    only: { type: 'string' },
  },
})

const rows = Object.entries(PARSERS)
  .filter(([name]) => name.includes(flags.only ?? ''))
  .map(([name, parser]) => {
    const random = seededRandom(Number(flags.seed))
    const row = { parser: name, mutated: 0, taken: 0, inflated: 0, slowestMs: 0, slowest: '', crashes: 0 }
    for (const [kind, make] of [
      ['mutated', mutated],
      ['inflated', inflated],
    ] as const) {
      for (const until = Date.now() + 500 * Number(flags.seconds); Date.now() < until; row[kind]++) {
        const input = make(parser, random)
        const startedAt = performance.now()
        try {
          row.taken += Number(tryInput(parser, input))
        } catch (error) {
          if (row.crashes++ < 3) console.error(name, JSON.stringify(shortened(input)), error)
        }
        const ms = Math.round(performance.now() - startedAt)
        if (ms > row.slowestMs)
          Object.assign(row, {
            slowestMs: ms,
            slowest: JSON.stringify(input.slice(input.length >> 2, (input.length >> 2) + 16)),
          })
      }
    }
    return row
  })
console.table(rows)
process.exitCode = rows.some(({ crashes }) => crashes > 0) ? 1 : 0

function shortened(input: string): string {
  return input.length > 1500 ? `${input.slice(0, 700)} … ${input.slice(-700)}` : input
}
