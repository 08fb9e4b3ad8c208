import QuickLRU from 'quick-lru'

/** The cache holds between one and two times this many. */
export const MAX_STATES = 20_000

/** Permits that were taken from a limit, and how long that matters. */
export interface Spending {
  permits: number
  limit: number
  forMs: number
}

/** Where a cell keeps its counters, buckets and breakers. Every state is plain JSON. */
export interface States {
  find<State extends object>(key: string, now: number): State | undefined
  add<State extends object>(key: string, state: State): State
  /** Says that a state has changed, and that losing it would matter for this long. */
  keep(key: string, forMs: number, now: number): void
  /** The same, where the change is that permits are gone. */
  spend(key: string, spending: Spending, now: number): void
}

export class MemoryStates implements States {
  readonly #states = new QuickLRU<string, object>({ maxSize: MAX_STATES })

  get size(): number {
    return this.#states.size
  }

  find<State extends object>(key: string): State | undefined {
    return this.#states.get(key) as State | undefined
  }

  add<State extends object>(key: string, state: State): State {
    this.#states.set(key, state)
    return state
  }

  keep(): void {}

  spend(): void {}
}
