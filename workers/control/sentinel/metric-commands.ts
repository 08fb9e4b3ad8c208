import { averageRtMs, type Point, sumCounts } from '#shared/guard/metrics/series.ts'
import { metricsOf } from '../metrics/metrics-object.ts'
import { CommandRefusal, type CommandRequest, type Commands } from './command.ts'
import { lastWholeSecond } from './nodes.ts'
import { oneLine } from './text-views.ts'

const TOTAL_INBOUND = '__total_inbound_traffic__'
const DEFAULT_LINES = 6000
const MAX_LINES = 12_000

export const metricCommands: Commands = {
  metric: {
    description: 'One line for each resource and second, from startTime up to endTime or maxLines',
    async run(request) {
      const { c, app, params, now } = request
      const [start, end, maxLines = DEFAULT_LINES] = ['startTime', 'endTime', 'maxLines'].map((name) =>
        numberOf(request, name),
      )
      if (start === undefined) return ''
      const identity = (end !== undefined && params.get('identity')) || undefined
      const recent = await metricsOf(c.env, app).read(
        start - (start % 1000),
        end ?? now,
        identity === TOTAL_INBOUND ? undefined : identity,
      )
      const points = recent.points.filter(({ at }) => at <= lastWholeSecond(now, recent.isolates))

      const lines: string[] = []
      for (const second of Map.groupBy(points, (point) => point.at).values()) {
        if (end === undefined && lines.length >= Math.min(maxLines, MAX_LINES)) break
        const inbound = second
          .filter((point) => point.inbound)
          .map((point) => ({ ...point, resource: TOTAL_INBOUND, traffic: 0 }))
        for (const [resource, parts] of Map.groupBy([...second, ...inbound], (point) => point.resource)) {
          if (identity === undefined || resource === identity) lines.push(lineOf(resource, parts))
        }
      }
      return lines.join('')
    },
  },
}

function lineOf(resource: string, parts: Point[]): string {
  const counts = sumCounts(parts)
  const { pass, block, success, error } = counts
  const name = oneLine(resource).replaceAll('|', '_')
  // The zeros are occupied passes and concurrency, which Sentinel's own lines never fill in either.
  return `${[parts[0]?.at, name, pass, block, success, error, Math.trunc(averageRtMs(counts)), 0, 0, parts[0]?.traffic].join('|')}\n`
}

function numberOf({ params }: CommandRequest, name: string): number | undefined {
  const text = params.get(name)?.trim()
  if (!text) return undefined
  if (!/^\d{1,16}$/.test(text)) throw new CommandRefusal(`${name} must be a whole number`)
  return Number(text)
}
