import { AsyncLocalStorage } from 'node:async_hooks'

/** An isolate or an object. Its timers die with it. */
export interface Machine {
  skewMs: number
  isAlive: boolean
}

interface Timer {
  run(): void
  machine: Machine | undefined
  everyMs?: number
  isCleared?: boolean
}

export function seededRandom(seed: number): () => number {
  let state = seed
  // Mulberry32.
  return () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
}

/** Virtual time, a millisecond at a step. Until it is disposed of, it stands in for the global clock and timers. */
export class Clock implements Disposable {
  /** The true time. What code reads from `Date.now()` is off by its machine's skew. */
  now: number
  readonly #current = new AsyncLocalStorage<Machine | undefined>()
  readonly #due = new Map<number, Timer[]>()
  readonly #real = { now: Date.now, timers: { setTimeout, clearTimeout, setInterval, clearInterval } }

  constructor(start: number) {
    this.now = start
    const clear = (timer: Timer | undefined): void => void Object.assign(timer ?? {}, { isCleared: true })
    Date.now = () => this.now + (this.#current.getStore()?.skewMs ?? 0)
    Object.assign(globalThis, {
      setTimeout: (run: () => void, ms = 0) => this.#add({ run, machine: this.#current.getStore() }, ms),
      setInterval: (run: () => void, ms = 0) => this.#add({ run, machine: this.#current.getStore(), everyMs: ms }, ms),
      clearTimeout: clear,
      clearInterval: clear,
    })
  }

  on<Result>(machine: Machine | undefined, work: () => Result): Result {
    return this.#current.run(machine, work)
  }

  after(ms: number, machine: Machine | undefined, run: () => void): void {
    this.#add({ run, machine }, ms)
  }

  /** `eachMs` runs at the start of every step. */
  async advance(ms: number, eachMs?: () => void): Promise<void> {
    for (let step = 0; step < ms; step++) {
      eachMs?.()
      await new Promise(setImmediate)
      this.now++
      const timers = this.#due.get(this.now) ?? []
      this.#due.delete(this.now)
      for (const timer of timers) {
        if (timer.isCleared || timer.machine?.isAlive === false) continue
        this.on(timer.machine, timer.run)
        if (timer.everyMs) this.#add(timer, timer.everyMs)
      }
    }
    await new Promise(setImmediate)
  }

  [Symbol.dispose](): void {
    Date.now = this.#real.now
    Object.assign(globalThis, this.#real.timers)
  }

  #add(timer: Timer, ms: number): Timer {
    const at = this.now + Math.max(1, Math.ceil(ms))
    const timers = this.#due.get(at)
    if (timers) timers.push(timer)
    else this.#due.set(at, [timer])
    return timer
  }
}
