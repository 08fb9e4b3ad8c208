/** A check with fewer calls a second than this asks about each one. */
const BUSY_PER_SECOND = 20

/** But an isolate that is busy over many checks could not afford that, so there a check is leased to sooner. */
const BUSY_ISOLATE_PER_SECOND = 200
const STEADY_PER_SECOND = 3

const HEADROOM = 1.25

/** Estimates the permits per second that a check will need, from this second and the last. */
export class Demand {
  readonly #whole: Demand | undefined
  #second = 0
  #current = { calls: 0, permits: 0 }
  #previous = { calls: 0, permits: 0 }
  #untold = 0
  /** The permits that the latest call took. */
  callSize = 1

  /** `whole` is the demand of all checks together. */
  constructor(whole?: Demand) {
    this.#whole = whole
  }

  add(permits: number, callSize: number, now: number): void {
    if (permits === 0) return
    this.#whole?.add(permits, callSize, now)
    this.#roll(now)
    this.#current.calls += permits / callSize
    this.#current.permits += permits
    this.#untold += permits
    this.callSize = callSize
  }

  /** What has been added since the last time. */
  takeUntold(): number {
    const untold = this.#untold
    this.#untold = 0
    return untold
  }

  /** 0 for a quiet check. */
  perSecond(now: number): number {
    const calls = this.#seen('calls', now)
    const isAmongMany =
      calls >= STEADY_PER_SECOND && !!this.#whole && this.#whole.#seen('calls', now) >= BUSY_ISOLATE_PER_SECOND
    return calls >= BUSY_PER_SECOND || isAmongMany ? this.#seen('permits', now) * HEADROOM : 0
  }

  /** However few they are. */
  recentPermits(now: number): number {
    return this.#seen('permits', now)
  }

  #seen(unit: 'calls' | 'permits', now: number): number {
    this.#roll(now)
    return Math.max(this.#previous[unit], this.#current[unit])
  }

  #roll(now: number): void {
    const second = Math.floor(now / 1000)
    if (second === this.#second) return
    this.#previous = second === this.#second + 1 ? this.#current : { calls: 0, permits: 0 }
    this.#current = { calls: 0, permits: 0 }
    this.#second = second
  }
}
