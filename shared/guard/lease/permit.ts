import { addToTally, type Cell, emptyTally } from '../engine/cell.ts'
import type { Check, Outcome, Pass } from '../engine/check.ts'
import type { HeldLease, Slot } from './holdings.ts'
import type { Reporter } from './reporter.ts'

/** One call's pass through one check. */
export interface Permit extends Pass {
  /** Whether the owner is waiting to hear that the call has ended, and must be told meanwhile that it has not. */
  readonly isHeld: boolean
  /** A later check refused the call. */
  revoke(): void
  record(outcome: Outcome, now: number): void
  renew(): void
  release(): void
}

/** A permit comes out of a lease, or was decided by the owner at `at`. */
export type Source = { slot?: Slot } & ({ lease: HeldLease } | { at: number })

export class LeasedPermit implements Permit {
  readonly pass = true
  readonly waitMs: number
  readonly remaining: number | undefined
  readonly probe: boolean
  readonly #reporter: Reporter
  readonly #count: number
  readonly #source: Source
  #isProbing: boolean

  constructor(reporter: Reporter, { waitMs, remaining, probe = false }: Pass, count: number, source: Source) {
    this.waitMs = waitMs
    this.remaining = remaining
    this.probe = probe
    this.#reporter = reporter
    this.#count = count
    this.#source = source
    this.#isProbing = probe
  }

  get isHeld(): boolean {
    return this.#isProbing || !!this.#source.slot
  }

  revoke(): void {
    const source = this.#source
    if ('at' in source) this.#reporter.revoke(source.at, this.#count)
    else source.lease.left += this.#count
    this.release()
  }

  record(outcome: Outcome, now: number): void {
    // A call that was decided on its own is reported on its own, which keeps a quiet resource exact.
    this.#reporter.outcome(this.#count, outcome, 'at' in this.#source, now)
    if (this.#isProbing && outcome.result !== 'abandoned') this.#isProbing = false
  }

  renew(): void {
    if (this.#source.slot) this.#reporter.add({ renewed: [this.#source.slot.id] })
    if (this.#isProbing) this.#reporter.add({ probe: 'running' })
  }

  release(): void {
    if (this.#source.slot) this.#reporter.release(this.#source.slot)
    if (this.#isProbing) this.#reporter.add({ probe: 'lost' })
  }
}

/** A permit from a cell in the same memory. */
export function localPermit(cell: Cell, check: Check, pass: Pass, count: number, clock: () => number): Permit {
  const at = clock()
  const release = (): void => cell.occupy(check, -1, clock())
  return {
    ...pass,
    isHeld: false,
    revoke(): void {
      cell.revoke(check, count, at, clock())
      release()
    },
    record(outcome): void {
      const tally = emptyTally()
      addToTally(tally, check, count, outcome)
      cell.record(check, tally, clock())
    },
    renew(): void {},
    release,
  }
}
