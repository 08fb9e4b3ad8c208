import { addCounts, OTHER, type Point, seriesId } from '#shared/guard/metrics/series.ts'

/** A second is stored as one row, which holds 2 MB. A name may take several bytes a character. */
const MAX_CHARACTERS = 300_000
const CHARACTERS_PER_POINT = 200

/** All isolates' counts for one clock second. Series that do not fit are added up under `(other)`. */
export class MetricBucket {
  readonly #points = new Map<string, Point>()
  #characters = 0

  get points(): Point[] {
    return [...this.#points.values()]
  }

  add(point: Point): void {
    const fits = this.#characters < MAX_CHARACTERS || this.#points.has(seriesId(point))
    const kept = fits ? point : { ...point, resource: OTHER, origin: OTHER, entrance: OTHER }
    const id = seriesId(kept)
    const known = this.#points.get(id)
    if (known) addCounts(known, kept)
    else {
      this.#points.set(id, kept)
      this.#characters += id.length + CHARACTERS_PER_POINT
    }
  }
}
