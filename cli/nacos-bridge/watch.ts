import { sleep } from '#shared/base/time/deadline.ts'
import { MAX_BRIDGE_ITEMS } from '#shared/contracts/nacos-bridge.ts'
import { isForbidden, Refusal } from './refusal.ts'

/** Changes that follow one another closely reach clients as one push. */
const PAUSE_MS = 100
const RETRY_MS = 1000
/** A poll that is given up stays held in its object, so keys that are added close together share one new poll. */
const EXTEND_AFTER_MS = 300

export interface Versioned {
  version: string
}

export interface Listener<State> {
  changed(state: State): void
  /** The token is no longer accepted, and the listener has been removed. */
  refused(): void
}

export interface Source<Key, State> {
  /** Answers come in the order of asking, so an older state never follows a newer one. */
  read(key: Key): Promise<State>
  watch(watched: { key: Key; version: string }[], signal: AbortSignal): Promise<number[]>
}

/** One long poll for all the keys that any connection with one token listens to in one namespace. */
export class Watch<Key, State extends Versioned> {
  readonly #source: Source<Key, State>
  readonly #onIdle: () => void
  readonly #entries = new Map<string, { key: Key; version: string; listeners: Set<Listener<State>> }>()
  #poll: AbortController | undefined
  #extension: NodeJS.Timeout | undefined
  #isRunning = false

  constructor(source: Source<Key, State>, onIdle: () => void) {
    this.#source = source
    this.#onIdle = onIdle
  }

  add(key: Key, { version }: State, listener: Listener<State>): void {
    const id = JSON.stringify(key)
    const known = this.#entries.get(id)
    if (known) return void known.listeners.add(listener)
    if (this.#entries.size >= MAX_BRIDGE_ITEMS)
      throw new Refusal('invalid', `The clients of one token may listen to ${MAX_BRIDGE_ITEMS} names in a namespace.`)
    this.#entries.set(id, { key, version, listeners: new Set([listener]) })
    if (!this.#isRunning) void this.#run()
    else this.#extension ??= setTimeout(() => this.#poll?.abort(), EXTEND_AFTER_MS)
  }

  remove(key: Key, listener: Listener<State>): void {
    const id = JSON.stringify(key)
    const listeners = this.#entries.get(id)?.listeners
    if (listeners?.delete(listener) && listeners.size === 0) this.#entries.delete(id)
    if (this.#entries.size === 0) this.#poll?.abort()
  }

  learn(key: Key, state: State): void {
    const entry = this.#entries.get(JSON.stringify(key))
    if (!entry || entry.version === state.version) return
    entry.version = state.version
    for (const listener of entry.listeners) listener.changed(state)
  }

  async #run(): Promise<void> {
    this.#isRunning = true
    do await sleep(await this.#pollOnce())
    while (this.#entries.size > 0)
    clearTimeout(this.#extension)
    this.#onIdle()
  }

  /** Returns how long to wait before the next. */
  async #pollOnce(): Promise<number> {
    clearTimeout(this.#extension)
    this.#extension = undefined
    this.#poll = new AbortController()
    const { signal } = this.#poll
    const watched = Array.from(this.#entries.values(), ({ key, version }) => ({ key, version }))
    const startedAt = performance.now()
    try {
      const changed = (await this.#source.watch(watched, signal)).flatMap((index) => watched[index] ?? [])
      await Promise.all(changed.map(async ({ key }) => this.learn(key, await this.#source.read(key))))
      // An object that holds too many polls answers at once.
      return changed.length > 0 ? PAUSE_MS : Math.max(0, startedAt + RETRY_MS - performance.now())
    } catch (error) {
      if (!isForbidden(error)) return signal.aborted ? 0 : RETRY_MS
      const listeners = [...this.#entries.values()].flatMap(({ listeners }) => [...listeners])
      this.#entries.clear()
      for (const listener of listeners) listener.refused()
      return 0
    }
  }
}
