/** Thins out a stream of log lines to about a given number a second, and leaves a slower one whole. */
export class LogSampler {
  #second = 0
  #current = 0
  #previous = 0

  /** Counts a line, and returns the chance with which it is to be kept. */
  rateFor(perSecond: number, now: number): number {
    const second = Math.floor(now / 1000)
    if (second !== this.#second) {
      this.#previous = second === this.#second + 1 ? this.#current : 0
      this.#current = 0
      this.#second = second
    }
    return Math.min(1, perSecond / Math.max(this.#previous, ++this.#current))
  }
}
