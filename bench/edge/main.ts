// The guard and the credential caches at edge scale, simulated. See docs/performance.md.
import { parseArgs } from 'node:util'
import { monthlyBill } from '../bill.ts'
import { writeFigures } from './figures.ts'
import { busiestObject, missesOf, percent } from './targets.ts'
import { type Outcome, runTrial, type Trial } from './trial.ts'

const SECONDS = 10
const SIZES = [
  { isolates: 1, perSecond: 1000 },
  { isolates: 10, perSecond: 10_000 },
  { isolates: 100, perSecond: 100_000 },
  { isolates: 1000, perSecond: 100_000 },
]

/** `load` is what is offered, against the limit. */
const CASES = {
  'a tenth': { load: 0.1 },
  'half, restarts': { load: 0.5, restartsOwner: true },
  twice: { load: 2 },
  'twice, restarts': { load: 2, restartsOwner: true },
  'a tenth, no relays': { load: 0.1, usesRelays: false },
}

/** What a month costs is worked out for these, at a tenth of their limit. */
const BILLED = [
  { isolates: 100, perSecond: 1000 },
  { isolates: 1000, perSecond: 100_000 },
]

/** As `npm run bench` measures it. */
const CPU_MS_PER_REQUEST = 0.2

const { values: flags } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, json: { type: 'boolean' }, plot: { type: 'boolean' } },
})

const outcomes: (Outcome & { name: string; misses: string[] })[] = []
for (const size of SIZES) {
  for (const [name, { load, ...more }] of Object.entries(CASES)) {
    const trial: Trial = {
      ...size,
      ...more,
      limit: size.perSecond / load,
      seconds: SECONDS,
      seed: Number(flags.seed),
    }
    console.error(`${size.isolates} isolates, ${name}`)
    const outcome = await runTrial(trial)
    // The runs without relays are there to compare with.
    outcomes.push({ name, ...outcome, misses: trial.usesRelays === false ? [] : missesOf(outcome) })
  }
}

const bills: Record<string, object> = {}
for (const { isolates, perSecond } of BILLED) {
  const known = outcomes.find(
    (run) => run.isolates === isolates && run.perSecond === perSecond && run.name === 'a tenth',
  )
  const trial = { isolates, perSecond, limit: 10 * perSecond, seconds: SECONDS, seed: Number(flags.seed) }
  bills[`${perSecond} a second`] = billOf(known ?? (await runTrial(trial)))
}

if (flags.json) console.log(JSON.stringify(outcomes, null, 2))
else for (const table of [outcomes.map(rowOf), bills]) console.table(table)
if (flags.plot) writeFigures(outcomes)
for (const { isolates, name, misses } of outcomes)
  for (const miss of misses) console.error(`MISS with ${isolates} isolates, ${name}: ${miss}`)
process.exitCode = outcomes.some(({ misses }) => misses.length > 0) ? 1 : 0

/** Every object in use is taken to be billed all the time. The rows that are read come to less than the plan includes. */
function billOf({ perSecond, callsPerRequest, objects, rowsPerSecond, logLinesPerSecond }: Outcome): object {
  return monthlyBill({
    requests: perSecond,
    cpuMs: perSecond * CPU_MS_PER_REQUEST,
    objectCalls: perSecond * callsPerRequest,
    objectMs: objects * 1000,
    rowsRead: 0,
    rowsWritten: rowsPerSecond,
    logEvents: logLinesPerSecond,
  })
}

function rowOf(outcome: (typeof outcomes)[number]): object {
  return {
    isolates: outcome.isolates,
    offered: outcome.name,
    'busiest window': percent(outcome.busiestWindow / outcome.limit),
    'limit used': percent(outcome.limitUsed),
    refused: percent(outcome.refused),
    waited: percent(outcome.waited),
    'p99 ms': outcome.p99WaitMs,
    'calls/s': busiestObject(outcome),
    'calls/request': outcome.callsPerRequest.toFixed(3),
    'opening ms': outcome.openingMs,
    'breaker ms': outcome.breakerMs,
    'sign-out ms': outcome.signOutMs,
    fallbacks: outcome.fallbacks,
  }
}
