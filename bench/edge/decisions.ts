import { Cell } from '#shared/guard/engine/cell.ts'
import { BUCKET_MS } from '#shared/guard/engine/counter.ts'
import { HeldLeases } from '#shared/guard/lease/held-leases.ts'
import type { Clock } from './clock.ts'

/** Calls by the 500 ms bucket of true time. */
export class Buckets {
  readonly #counts = new Map<number, number>()

  add(at: number): void {
    const bucket = Math.floor(at / BUCKET_MS)
    this.#counts.set(bucket, (this.#counts.get(bucket) ?? 0) + 1)
  }

  /** Sentinel's window: the bucket of `at`, and the one before. */
  inWindow(at: number): number {
    const bucket = Math.floor(at / BUCKET_MS)
    return (this.#counts.get(bucket) ?? 0) + (this.#counts.get(bucket - 1) ?? 0)
  }

  get busiestWindow(): number {
    return Math.max(0, ...[...this.#counts.keys()].map((bucket) => this.inWindow(bucket * BUCKET_MS)))
  }

  get total(): number {
    return [...this.#counts.values()].reduce((sum, count) => sum + count, 0)
  }
}

/** Notes the true time of each pass, wherever it is decided: by an owner, out of a lease, or by an isolate on its own. */
export class Decisions extends Buckets implements Disposable {
  readonly #admit = Cell.prototype.admit
  readonly #take = HeldLeases.prototype.take

  constructor(clock: Clock) {
    super()
    const [admit, take] = [this.#admit, this.#take]
    const note = (): void => this.add(clock.now)
    Cell.prototype.admit = function (...args) {
      const verdict = admit.apply(this, args)
      if (verdict.pass) note()
      return verdict
    }
    HeldLeases.prototype.take = function (...args) {
      const lease = take.apply(this, args)
      if (lease) note()
      return lease
    }
  }

  [Symbol.dispose](): void {
    Cell.prototype.admit = this.#admit
    HeldLeases.prototype.take = this.#take
  }
}
