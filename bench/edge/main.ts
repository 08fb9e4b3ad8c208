// The guard and the credential caches at edge scale, simulated. See docs/performance.md.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { ROOT } from '../../cli/workers.ts'
import { drawPlot, type Line } from './plot.ts'
import { busiestObject, MAX_CALLS_PER_OBJECT, missesOf, percent } from './targets.ts'
import { type Outcome, runTrial, type Trial } from './trial.ts'

const SECONDS = 10
const FLEETS = [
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

const { values: flags } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, json: { type: 'boolean' }, plot: { type: 'boolean' } },
})

const outcomes: (Outcome & { name: string; misses: string[] })[] = []
for (const fleet of FLEETS) {
  for (const [name, { load, ...more }] of Object.entries(CASES)) {
    const trial: Trial = {
      ...fleet,
      ...more,
      limit: fleet.perSecond / load,
      seconds: SECONDS,
      seed: Number(flags.seed),
    }
    console.error(`${fleet.isolates} isolates, ${name}`)
    const outcome = await runTrial(trial)
    // The runs without relays are there to compare with.
    outcomes.push({ name, ...outcome, misses: trial.usesRelays === false ? [] : missesOf(outcome) })
  }
}

if (flags.json) console.log(JSON.stringify(outcomes, null, 2))
else console.table(outcomes.map(rowOf))
if (flags.plot) plot()
for (const { isolates, name, misses } of outcomes)
  for (const miss of misses) console.error(`MISS with ${isolates} isolates, ${name}: ${miss}`)
process.exitCode = outcomes.some(({ misses }) => misses.length > 0) ? 1 : 0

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
    'breaker ms': outcome.breakerMs,
    'sign-out ms': outcome.signOutMs,
    fallbacks: outcome.fallbacks,
  }
}

function plot(): void {
  const busiest = (label: string, kinds: string[], usesRelays = true): Line => ({
    label,
    points: FLEETS.flatMap(({ isolates }): Line['points'] => {
      const runs = outcomes.filter((run) => run.isolates === isolates && (run.usesRelays ?? true) === usesRelays)
      const calls = Math.max(...runs.flatMap(({ busiestObjects }) => kinds.map((kind) => busiestObjects[kind] ?? 0)))
      return calls > 0 ? [[isolates, calls]] : []
    }),
  })
  const objects = drawPlot({
    title: 'The busiest second of the busiest object',
    x: { title: 'Isolates', ticks: [1, 10, 100, 1000], isLogarithmic: true },
    y: { title: 'Calls', ticks: [1, 10, 100, 1000, 10_000], isLogarithmic: true },
    level: { label: 'Target', y: MAX_CALLS_PER_OBJECT },
    lines: [
      busiest('Any object, without relays', ['owner', 'hub', 'metrics', 'credential root'], false),
      busiest('Guard object', ['owner']),
      busiest('Relay', ['relay']),
      busiest('Credential object', ['credential root', 'credential relay']),
      busiest('Config hub', ['hub']),
      busiest('Metrics object', ['metrics']),
    ],
  })

  const { timeline = [], limit = 0 } = outcomes.findLast(({ name }) => name === 'twice, restarts') ?? {}
  const over = (label: string, field: 'offered' | 'passed'): Line => ({
    label,
    points: timeline.map((window, index) => [(index + 1) / 2, window[field]]),
  })
  const windows = drawPlot({
    title: '1,000 isolates offering twice the limit, while the guard object restarts three times',
    x: { title: 'Seconds', ticks: [0, 2, 4, 6, 8, 10] },
    y: { title: 'Requests in a window', ticks: [0, 25_000, 50_000, 75_000, 100_000, 125_000] },
    level: { label: 'Limit', y: limit },
    lines: [over('Offered', 'offered'), over('Passed', 'passed')],
  })
  writeFileSync(join(ROOT, 'docs/images/edge-objects.svg'), objects)
  writeFileSync(join(ROOT, 'docs/images/edge-windows.svg'), windows)
}
