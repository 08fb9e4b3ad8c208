import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../cli/workers.ts'
import { drawPlot, type Line } from './plot.ts'
import { MAX_CALLS_PER_OBJECT } from './targets.ts'
import type { Outcome } from './trial.ts'

/** Rewrites the two plots in the docs. */
export function writeFigures(outcomes: Outcome[]): void {
  const busiest = (label: string, kinds: string[], usesRelays = true): Line => ({
    label,
    points: [...new Set(outcomes.map(({ isolates }) => isolates))].flatMap((isolates): Line['points'] => {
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

  const { timeline = [], limit = 0 } = outcomes.findLast((run) => run.restartsOwner && run.perSecond > run.limit) ?? {}
  const over = (label: string, field: 'offered' | 'passed'): Line => ({
    label,
    points: timeline.map((window, index) => [(index + 1) / 2, window[field]]),
  })
  const windows = drawPlot({
    title: '1,000 isolates at twice the limit, through three restarts of its object',
    x: { title: 'Seconds', ticks: [0, 2, 4, 6, 8, 10] },
    y: { title: 'Requests in a window', ticks: [0, 25_000, 50_000, 75_000, 100_000, 125_000] },
    level: { label: 'Limit', y: limit },
    lines: [over('Offered', 'offered'), over('Passed', 'passed')],
  })
  writeFileSync(join(ROOT, 'docs/images/edge-objects.svg'), objects)
  writeFileSync(join(ROOT, 'docs/images/edge-windows.svg'), windows)
}
