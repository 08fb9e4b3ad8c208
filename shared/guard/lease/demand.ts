/** A lane with fewer calls a second than this asks about each one. */
const BUSY_PER_SECOND = 20

/** But an isolate that is busy over many lanes could not afford that, so there a lane is leased to sooner. */
const BUSY_ISOLATE_PER_SECOND = 200
const STEADY_PER_SECOND = 3

const HEADROOM = 1.25

/** Estimates the permits per second that a lane will need, from this second and the last. */
export class Demand {
  readonly #whole: Demand | undefined
  #second = 0
  #current = 0
  #previous = 0
  #untold = 0

  /** `whole` is the demand of all lanes together. */
  constructor(whole?: Demand) {
    this.#whole = whole
  }

  add(count: number, now: number): void {
    this.#whole?.add(count, now)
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
    const seen = this.#seen(now)
    const isAmongMany = seen >= STEADY_PER_SECOND && !!this.#whole && this.#whole.#seen(now) >= BUSY_ISOLATE_PER_SECOND
    return seen >= BUSY_PER_SECOND || isAmongMany ? seen * HEADROOM : 0
  }

  #seen(now: number): number {
    this.#roll(now)
    return Math.max(this.#previous, this.#current)
  }

  #roll(now: number): void {
    const second = Math.floor(now / 1000)
    if (second === this.#second) return
    this.#previous = second === this.#second + 1 ? this.#current : 0
    this.#current = 0
    this.#second = second
  }
}
