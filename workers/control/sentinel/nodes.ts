import { flushDelayMs } from '#shared/guard/metrics/recorder.ts'
import { averageRtMs, type Gauge, type Point, type SeriesKey, sumCounts } from '#shared/guard/metrics/series.ts'
import { metricsOf } from '../metrics/metrics-object.ts'
import type { CommandRequest } from './command.ts'

/** A resource that has had no call for this long is no longer listed. */
const LISTED_MS = 2 * 60_000

/** Sentinel's statistics for a resource, an origin or an entrance. */
export interface Node {
  resource: string
  timestamp: number
  threadNum: number
  passQps: number
  blockQps: number
  totalQps: number
  successQps: number
  exceptionQps: number
  averageRt: number
  oneMinutePass: number
  oneMinuteBlock: number
  oneMinuteException: number
  oneMinuteTotal: number
}

export interface TreeNode {
  node: Node
  children?: TreeNode[]
}

/** The start of the latest second that every isolate has had time to report. */
export function lastWholeSecond(now: number, isolates: number): number {
  const reported = now - flushDelayMs(isolates) - 100
  return reported - (reported % 1000) - 1000
}

/** Recent traffic, or a part of it. */
export class Traffic {
  readonly #series: (Point | Gauge)[]
  readonly #now: number
  readonly isolates: number

  constructor(series: (Point | Gauge)[], now: number, isolates = 0) {
    this.#series = series
    this.#now = now
    this.isolates = isolates
  }

  static async of({ c, app, now }: CommandRequest): Promise<Traffic> {
    const { points, gauges, isolates } = await metricsOf(c.env, app).read(now - LISTED_MS, now)
    return new Traffic([...points, ...gauges], now, isolates)
  }

  where(test: (series: SeriesKey) => boolean): Traffic {
    return new Traffic(this.#series.filter(test), this.#now)
  }

  /** In order of name. */
  by(name: 'resource' | 'origin' | 'entrance'): [name: string, part: Traffic][] {
    const parts = Array.from(Map.groupBy(this.#series, (series) => series[name]))
    return parts.sort(([a], [b]) => (a < b ? -1 : 1)).map(([value, series]) => [value, new Traffic(series, this.#now)])
  }

  node(resource: string): Node {
    const points = this.#series.filter((series) => 'at' in series)
    const second = sumCounts(points.filter(({ at }) => at === lastWholeSecond(this.#now, this.isolates)))
    const minute = sumCounts(points.filter(({ at }) => at > this.#now - 60_000))
    return {
      resource,
      timestamp: this.#now,
      threadNum: this.#series.reduce((sum, series) => sum + ('inFlight' in series ? series.inFlight : 0), 0),
      passQps: second.pass,
      blockQps: second.block,
      totalQps: second.pass + second.block,
      successQps: second.success,
      exceptionQps: second.error,
      averageRt: Math.trunc(averageRtMs(second)),
      oneMinutePass: minute.pass,
      oneMinuteBlock: minute.block,
      oneMinuteException: minute.error,
      oneMinuteTotal: minute.pass + minute.block,
    }
  }
}
