/** An isolate with fewer calls a second than this asks about each one. */
const BUSY_PER_SECOND = 20
const HEADROOM = 1.25

/** Estimates the permits per second that a lane will need, from this second and the last. */
export class Demand {
  #second = 0
  #current = 0
  #previous = 0
  #untold = 0

  add(count: number, now: number): void {
    this.#roll(now)
    this.#current += count
    this.#untold += count
  }

  /** What has been added since the last time. */
  takeUntold(): number {
    const untold = this.#untold
    this.#untold = 0
    return untold
  }

  /** 0 for a quiet lane. */
  perSecond(now: number): number {
    this.#roll(now)
    const seen = Math.max(this.#previous, this.#current)
    return seen < BUSY_PER_SECOND ? 0 : seen * HEADROOM
  }

  #roll(now: number): void {
    const second = Math.floor(now / 1000)
    if (second === this.#second) return
    this.#previous = second === this.#second + 1 ? this.#current : 0
    this.#current = 0
    this.#second = second
  }
}
