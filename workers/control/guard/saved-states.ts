import { MemoryStates, type Spending, type States } from '#shared/guard/engine/states.ts'

/** An object that is idle for this long loses its memory, so state that matters for as long is always written. */
export const STORED_FROM_MS = 10_000

/** Shorter windows are written each time that this much more of a limit is spent. A restart can forget no more. */
const UNSAVED_SHARE = 0.02
const MIN_UNSAVED = 5

export function forgottenInRestart(limit: number): number {
  return Math.max(MIN_UNSAVED, Math.floor(limit * UNSAVED_SHARE))
}

export interface StateStore {
  read(key: string, now: number): string | undefined
  write(key: string, json: string, expiresAt: number, now: number): void
}

/** States in memory, backed by a store for what a restart must not lose. */
export class SavedStates implements States {
  readonly #store: StateStore
  readonly #memory = new MemoryStates()
  readonly #changed = new Map<string, { state: object; expiresAt: number }>()
  readonly #unsaved = new WeakMap<object, { permits: number; until: number }>()

  constructor(store: StateStore) {
    this.#store = store
  }

  find<State extends object>(key: string, now: number): State | undefined {
    const remembered = this.#memory.find<State>(key)
    const stored = remembered ? undefined : this.#store.read(key, now)
    return stored ? this.#memory.add<State>(key, JSON.parse(stored)) : remembered
  }

  add<State extends object>(key: string, state: State): State {
    return this.#memory.add(key, state)
  }

  keep(key: string, forMs: number, now: number): void {
    if (forMs >= STORED_FROM_MS) this.#mark(key, now + forMs)
  }

  spend(key: string, { permits, limit, forMs }: Spending, now: number): void {
    const state = this.#memory.find(key)
    if (!state) return
    const earlier = this.#unsaved.get(state)
    const unsaved = permits + (earlier && now < earlier.until ? earlier.permits : 0)
    const isDue = forMs >= STORED_FROM_MS || unsaved > forgottenInRestart(limit)
    this.#unsaved.set(state, { permits: isDue ? 0 : unsaved, until: now + forMs })
    if (isDue) this.#mark(key, now + forMs)
  }

  /** In a Durable Object, the reply to the call that made these changes is held back until they are durable. */
  save(now: number): void {
    for (const [key, { state, expiresAt }] of this.#changed) {
      // Calls in flight are counted afresh as their slots are renewed.
      this.#store.write(key, JSON.stringify('inFlight' in state ? { ...state, inFlight: 0 } : state), expiresAt, now)
    }
    this.#changed.clear()
  }

  #mark(key: string, expiresAt: number): void {
    const state = this.#memory.find(key)
    if (state) this.#changed.set(key, { state, expiresAt: Math.min(expiresAt, Number.MAX_SAFE_INTEGER) })
  }
}
