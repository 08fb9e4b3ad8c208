// What a request costs with 1,000 routes, against 10. Needs wrk on PATH.
import { type Bench, withEcho, withPlatform } from './platform.ts'
import { median, wrk } from './wrk.ts'

const ROUNDS = 7
const TARGET = 1.2

/** The load is spread over all the routes. */
async function measure({ origin, publish }: Bench, count: number): Promise<number> {
  const prefixes = Array.from({ length: count }, (_, index) => `/svc/s${index}`)
  await publish(
    'routes/bench',
    prefixes.map((prefix) => ({ uri: 'lb://echo', predicates: [`Path=${prefix}/**`], filters: ['StripPrefix=2'] })),
  )
  const requests = prefixes.map((prefix) => ({ path: `${prefix}/items/7` }))
  await wrk({ origin, requests, seconds: 1 })
  return (await wrk({ origin, requests, seconds: 3 })).perSecond
}

await withPlatform(withEcho, async (bench) => {
  await bench.publish('gateway', { accessLogRate: 0 })
  const rounds: { few: number; many: number }[] = []
  for (let round = 0; round < ROUNDS; round++)
    rounds.push({ few: await measure(bench, 10), many: await measure(bench, 1000) })
  const ratio = median(rounds.map(({ few, many }) => few / many))
  console.log(`10 routes     ${median(rounds.map(({ few }) => few)).toFixed(0)} requests/s`)
  console.log(`1,000 routes  ${median(rounds.map(({ many }) => many)).toFixed(0)} requests/s`)
  console.log(`cost ratio    ${ratio.toFixed(2)} (target: at most ${TARGET})`)
  process.exitCode = ratio <= TARGET ? 0 : 1
})
