const PRESENT_FOR_MS = 3000

/** Counts those who have called lately. One caller may stand for several. */
export class ActiveCallers {
  /** In order of their last call. */
  readonly #callers = new Map<string, { weight: number; at: number }>()
  #total = 0

  /** Returns the new total. */
  see(caller: string, now: number, weight = 1): number {
    this.#remove(caller)
    this.#callers.set(caller, { weight, at: now })
    this.#total += weight
    return this.total(now)
  }

  has(caller: string): boolean {
    return this.#callers.has(caller)
  }

  total(now: number): number {
    for (const [caller, { at }] of this.#callers) {
      if (now - at < PRESENT_FOR_MS) break
      this.#remove(caller)
    }
    return this.#total
  }

  #remove(caller: string): void {
    this.#total -= this.#callers.get(caller)?.weight ?? 0
    this.#callers.delete(caller)
  }
}
