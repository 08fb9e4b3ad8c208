import type { Cell } from '../engine/cell.ts'
import type { Check, Outcome, Pass, Refusal } from '../engine/check.ts'
import { addToTally, emptyTally } from '../engine/tally.ts'
import type { HeldLease, Slot } from './held-leases.ts'
import type { Reporter } from './reporter.ts'

/** One call's pass through one check. */
export interface Permit extends Pass {
  /** Whether the owner is waiting to hear that the call has ended, and must be told meanwhile that it has not. */
  readonly isHeld: boolean
  /** A later check refused the call, so it is not counted here. Its tokens stay spent. */
  revoke(): void
  /** An earlier check refused the call, so its tokens go back too. */
  refund(): void
  record(outcome: Outcome, now: number): void
  renew(): void
  release(): void
}

export function isPermit(answer: Permit | Refusal | 'unreachable' | undefined): answer is Permit {
  return typeof answer === 'object' && answer.pass
}

/** Undoes a permit for a call that should never have been asked about. */
export function giveBack(permit: Permit): void {
  permit.refund()
  permit.release()
}

/** A permit comes out of a lease, or was decided by the owner at `at`. */
export type Source = { slot?: Slot } & ({ lease: HeldLease } | { at: number })

export class LeasedPermit implements Permit {
  readonly pass = true
  readonly waitMs: number
  readonly remaining: number | undefined
  readonly probe: boolean
  /** How long the call waited for this answer. */
  delayMs = 0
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
    else if (!this.#reporter.spendsTokens) source.lease.left += this.#count
  }

  refund(): void {
    const source = this.#source
    if ('lease' in source) source.lease.left += this.#count
    else if (this.#reporter.spendsTokens)
      this.#reporter.refund({ at: source.at, count: this.#count, waitMs: this.waitMs })
    else this.revoke()
  }

  record(outcome: Outcome, now: number): void {
    // A call that was decided on its own is reported on its own, which keeps a quiet resource exact.
    this.#reporter.outcome(this.#count, outcome, 'at' in this.#source, this.probe ? 0 : this.delayMs, now)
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

/** Undoes a permit for a call that a later check refused. */
export function cancel(permit: Permit): void {
  permit.revoke()
  permit.release()
}

/** A permit from a cell in the same memory. */
export function localPermit(cell: Cell, check: Check, pass: Pass, count: number, clock: () => number): Permit {
  const at = clock()
  let isProbing = !!pass.probe
  const revoke = (): void => cell.revoke(check, count, at, clock())
  return {
    ...pass,
    isHeld: isProbing || check.holdsSlot,
    revoke,
    refund(): void {
      revoke()
      cell.refund(check, { at, count, waitMs: pass.waitMs }, clock())
    },
    record(outcome): void {
      const tally = emptyTally()
      addToTally(tally, check, count, outcome)
      cell.record(check, tally, clock())
      if (outcome.result !== 'abandoned') isProbing = false
    },
    renew(): void {},
    release(): void {
      cell.occupy(check, -1, clock())
      if (isProbing) cell.withdrawProbe(check, clock())
    },
  }
}
