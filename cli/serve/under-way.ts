import { Signal } from '#shared/base/runtime/signal.ts'

/** Counts work that is under way, and can keep more from beginning. */
export class UnderWay {
  #count = 0
  #hold: Promise<void> | undefined
  readonly #ended = new Signal()

  get count(): number {
    return this.#count
  }

  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.#hold) await this.#hold
    this.#count++
    try {
      return await work()
    } finally {
      if (--this.#count === 0) this.#ended.notify()
    }
  }

  /** Waits until nothing is under way, but no longer than `ms`. */
  async ended(ms: number): Promise<void> {
    if (this.#count > 0) await this.#ended.wait(ms)
  }

  /** Runs `work` once the rest has ended or `ms` has passed. What arrives meanwhile waits, and is not refused. */
  async alone<Result>(ms: number, work: () => Promise<Result>): Promise<Result> {
    const { promise, resolve } = Promise.withResolvers<void>()
    this.#hold = promise
    try {
      await this.ended(ms)
      return await work()
    } finally {
      this.#hold = undefined
      resolve()
    }
  }
}
