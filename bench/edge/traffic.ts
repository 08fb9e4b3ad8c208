import type { Edge } from './edge.ts'

/** Isolates start one after another over this time, as in a deploy. */
export const RAMP_MS = 5000
const SHIFT_EVERY_MS = 2000

/** Random arrivals. Some isolates get 20 times as many as others, and each location's share keeps changing. */
export class Traffic {
  readonly #edge: Edge
  readonly #startedAt: number
  readonly #weights: number[]
  #cumulative: number[] = []
  #nextMs = 0

  constructor(edge: Edge) {
    this.#edge = edge
    this.#startedAt = edge.clock.now
    this.#weights = edge.isolates.map(() => 20 ** edge.random())
  }

  /** The isolates at which a request arrives in this millisecond. */
  *arrivals(perSecond: number): Generator<number> {
    const { random, clock, isolates } = this.#edge
    const elapsed = clock.now - this.#startedAt
    if (elapsed % SHIFT_EVERY_MS === 0) this.#shift()
    for (; this.#nextMs < 1; this.#nextMs += (-Math.log(1 - random()) * 1000) / perSecond) {
      const index = this.#pick()
      // A stride spreads each location's starts over the whole ramp.
      if (((index * 617) % isolates.length) / isolates.length <= elapsed / RAMP_MS) yield index
    }
    this.#nextMs--
  }

  #shift(): void {
    const { random, isolates } = this.#edge
    const locations = new Set(isolates.map(({ place }) => place.location))
    const factors = new Map([...locations].map((location) => [location, 3 ** random()]))
    let sum = 0
    this.#cumulative = isolates.map(({ place }, index) => {
      sum += (this.#weights[index] ?? 0) * (factors.get(place.location) ?? 0)
      return sum
    })
  }

  #pick(): number {
    const target = this.#edge.random() * (this.#cumulative.at(-1) ?? 0)
    let [low, high] = [0, this.#cumulative.length - 1]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.#cumulative[middle] ?? 0) < target) low = middle + 1
      else high = middle
    }
    return low
  }
}
