import type { Tally } from '../engine/check.ts'
import { emptyTally, mergeTallies } from '../engine/tally.ts'
import type { Slice } from './protocol.ts'

/** Calls that end within the same stretch of this length are judged together. */
export const SLICE_MS = 50

/** Outcomes by when their calls ended. */
export class Timeline {
  readonly #slices = new Map<number, Slice>()

  get isEmpty(): boolean {
    return this.#slices.size === 0
  }

  get hasBad(): boolean {
    return this.#slices.values().some(({ breakers }) => Object.values(breakers).some(({ bad }) => bad > 0))
  }

  /** Oldest first. */
  get slices(): Slice[] {
    return [...this.#slices.values()].sort((a, b) => a.at - b.at)
  }

  /** The slice to which a call that ended at `at` is to be added. */
  sliceAt(at: number): Slice {
    const index = Math.floor(at / SLICE_MS)
    let slice = this.#slices.get(index)
    if (!slice) {
      slice = { ...emptyTally(), at }
      this.#slices.set(index, slice)
    } else if (at > slice.at) slice.at = at
    return slice
  }

  add(slices: Slice[]): void {
    for (const slice of slices) mergeTallies(this.sliceAt(slice.at), slice)
  }

  remove({ at }: Slice): void {
    this.#slices.delete(Math.floor(at / SLICE_MS))
  }

  clear(): void {
    this.#slices.clear()
  }
}

/** For calls of which it is only known that they ended between two times. */
export function spreadEvenly(tally: Tally, from: number, until: number): Slice[] {
  const steps = Math.max(1, Math.ceil((until - from) / SLICE_MS))
  return Array.from({ length: steps }, (_, step) => {
    const part = (whole: number): number =>
      Math.floor((whole * (step + 1)) / steps) - Math.floor((whole * step) / steps)
    const breakers = Object.entries(tally.breakers).map(([key, { total, bad }]) => [
      key,
      { total: part(total - bad) + part(bad), bad: part(bad) },
    ])
    return {
      at: until - Math.round(((until - from) * (steps - 1 - step)) / steps),
      permits: part(tally.permits),
      rtMs: tally.rtMs / steps,
      breakers: Object.fromEntries(breakers),
    }
  })
}
