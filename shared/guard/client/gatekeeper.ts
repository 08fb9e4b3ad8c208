import { Cell } from '../engine/cell.ts'
import type { Refusal } from '../engine/check.ts'
import type { Answer } from '../lease/lane.ts'
import type { Lanes } from '../lease/lanes.ts'
import { REST_AFTER_FAILURE_MS } from '../lease/link.ts'
import { localPermit, type Permit } from '../lease/permit.ts'
import type { Call, Plan, Step } from '../plan/call.ts'

export type Passage = { pass: true; permits: Permit[]; waitMs: number } | Refusal

/** A call on its way through its plan. Once no step is left, it is the passage. */
interface Walk<Asking> {
  pass: true
  permits: Permit[]
  waitMs: number
  call: Asking
  steps: Iterator<Step | Refusal>
  onHotValue: HotValueListener<Asking> | undefined
  /** One missed deadline is all that a call is made to sit through. */
  mayAsk: boolean
}

export type HotValueListener<Asking> = (call: Asking, value: string, isBlocked: boolean) => void

/** Takes a call through the steps of its plan, each at the cell that owns it. */
export class Gatekeeper<Asking extends Call> {
  readonly #lanes: Lanes
  readonly #fallback = new Cell()

  constructor(lanes: Lanes) {
    this.#lanes = lanes
  }

  /** A promise only if some cell has to be asked. */
  pass(call: Asking, plan: Plan, now: number, onHotValue?: HotValueListener<Asking>): Passage | Promise<Passage> {
    const steps = plan[Symbol.iterator]()
    return this.#walk({ pass: true, permits: [], waitMs: 0, call, steps, onHotValue, mayAsk: true }, now)
  }

  #walk(walk: Walk<Asking>, now: number): Passage | Promise<Passage> {
    for (let next = walk.steps.next(); !next.done; next = walk.steps.next()) {
      const step = next.value
      if (!('check' in step)) return turnBack(walk, step)
      const answer = this.#lanes.of(step).acquire(walk.call.count, now, walk.mayAsk)
      if (answer instanceof Promise) return this.#resume(walk, step, answer)
      const refusal = this.#heed(walk, step, answer)
      if (refusal) return refusal
    }
    return walk
  }

  async #resume(walk: Walk<Asking>, step: Step, answer: Promise<Answer>): Promise<Passage> {
    return this.#heed(walk, step, await answer) ?? this.#walk(walk, Date.now())
  }

  #heed(walk: Walk<Asking>, step: Step, answer: Answer): Refusal | undefined {
    if (answer === 'unreachable') walk.mayAsk = false
    const verdict = answer === 'unreachable' ? this.#withoutOwner(step, walk.call.count) : answer
    if (!verdict) return undefined
    if (step.shown) walk.onHotValue?.(walk.call, step.shown, !verdict.pass)
    if (!verdict.pass) return turnBack(walk, verdict)
    walk.permits.push(verdict)
    walk.waitMs += verdict.waitMs
    return undefined
  }

  #withoutOwner({ check, whenUnreachable }: Step, count: number): Permit | Refusal | undefined {
    if (whenUnreachable === 'pass') return undefined
    if (whenUnreachable === 'refuse') {
      return { pass: false, kind: 'system', retryInMs: REST_AFTER_FAILURE_MS, certainForMs: 0, failedClosed: true }
    }
    const verdict = this.#fallback.admit(check, count, Date.now())
    return verdict.pass ? localPermit(this.#fallback, check, verdict, count, Date.now) : verdict
  }
}

function turnBack({ permits }: { permits: Permit[] }, refusal: Refusal): Refusal {
  for (const permit of permits) permit.revoke()
  return refusal
}
