import { sleep } from '#shared/base/time/deadline.ts'
import { FLUSH_MS, type MetricsHost, sendBatch } from '#shared/guard/metrics/recorder.ts'
import { addCounts, type MetricsBatch, type Point, seriesId } from '#shared/guard/metrics/series.ts'

/** Adds up many isolates' batches in a relay, and sends them on as one. */
export class MetricsPool {
  readonly #host: MetricsHost
  #held: { points: Map<string, Point>; gauges: MetricsBatch['gauges'] } | undefined

  constructor(host: MetricsHost) {
    this.#host = host
  }

  add({ points, gauges }: MetricsBatch): void {
    if (!this.#held) this.#host.waitUntil(sleep(FLUSH_MS).then(() => this.#flush()))
    this.#held ??= { points: new Map(), gauges: {} }
    Object.assign(this.#held.gauges, gauges)
    for (const point of points) {
      const id = `${point.at} ${seriesId(point)}`
      const known = this.#held.points.get(id)
      this.#held.points.set(id, known ? addCounts(known, point) : point)
    }
  }

  async #flush(): Promise<void> {
    const held = this.#held
    this.#held = undefined
    if (held) await sendBatch(this.#host, { points: [...held.points.values()], gauges: held.gauges })
  }
}
