/** About 50 MB a second. */
const SLICE_BYTES = 512 * 1024
const SLICE_EVERY_MS = 10

/**
 * Gives connections turns to push. A large service with many subscribers would otherwise keep the bridge from answering
 * requests, since each change sends all of its instances to all of them.
 */
export class PushQueue {
  /** Each returns how many bytes it has written. */
  readonly #waiting = new Set<() => number>()
  #isRunning = false

  add(write: () => number): void {
    this.#waiting.add(write)
    if (this.#isRunning) return
    this.#isRunning = true
    setImmediate(() => this.#runSlice())
  }

  #runSlice(): void {
    let bytes = 0
    for (const write of this.#waiting) {
      this.#waiting.delete(write)
      bytes += write()
      if (bytes >= SLICE_BYTES) return void setTimeout(() => this.#runSlice(), SLICE_EVERY_MS)
    }
    this.#isRunning = false
  }
}
