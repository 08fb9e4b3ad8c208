/** Counts events in this second and the few before it. */
export class RecentCount {
  /** Newest first. */
  #counts: number[]
  #second = 0

  constructor(seconds: number) {
    this.#counts = Array.from({ length: seconds }, () => 0)
  }

  add(now: number): void {
    this.#roll(now)
    this.#counts[0] = (this.#counts[0] ?? 0) + 1
  }

  total(now: number): number {
    this.#roll(now)
    return this.#counts.reduce((sum, count) => sum + count, 0)
  }

  #roll(now: number): void {
    const elapsed = Math.floor(now / 1000) - this.#second
    if (elapsed <= 0) return
    this.#second += elapsed
    this.#counts = this.#counts.map((_, age, counts) => counts[age - elapsed] ?? 0)
  }
}
