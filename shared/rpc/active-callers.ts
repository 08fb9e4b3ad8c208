import { ExpiringMap } from '../base/time/expiring-map.ts'

const ACTIVE_FOR_MS = 3000

/** Counts those who have called lately. One caller may stand for several, which is its weight. */
export class ActiveCallers {
  readonly #weights = new ExpiringMap<string, number>((weight) => {
    this.#total -= weight
  })
  #total = 0

  /** Returns the new total. */
  see(caller: string, now: number, weight = 1): number {
    this.#total += weight - (this.#weights.get(caller) ?? 0)
    this.#weights.set(caller, weight, now + ACTIVE_FOR_MS)
    return this.total(now)
  }

  has(caller: string): boolean {
    return this.#weights.has(caller)
  }

  total(now: number): number {
    this.#weights.expire(now)
    return this.#total
  }
}
