import { Cell } from '../engine/cell.ts'
import type { Refusal } from '../engine/check.ts'
import type { Answer } from '../lease/lane.ts'
import type { Lanes } from '../lease/lanes.ts'
import { REST_AFTER_FAILURE_MS } from '../lease/link.ts'
import { localPermit, type Permit } from '../lease/permit.ts'
import type { Plan, Step } from '../plan/call.ts'

export type Passage = { pass: true; permits: Permit[]; waitMs: number } | Refusal

/** Takes a call through the steps of its plan, each at the cell that owns it. */
export class Gatekeeper {
  readonly #lanes: Lanes
  readonly #fallback = new Cell()

  constructor(lanes: Lanes) {
    this.#lanes = lanes
  }

  async pass(plan: Plan, count: number, onHotValue?: (value: string, isBlocked: boolean) => void): Promise<Passage> {
    const permits: Permit[] = []
    let waitMs = 0
    // One missed deadline is all that a call is made to sit through.
    let mayAsk = true
    for (const step of plan) {
      let answer: Answer | Promise<Answer> | undefined =
        'check' in step ? this.#lanes.of(step).acquire(count, Date.now(), mayAsk) : step
      if (answer instanceof Promise) answer = await answer
      if (answer === 'unreachable') {
        mayAsk = false
        answer = 'check' in step ? this.#withoutOwner(step, count) : undefined
      }
      if (!answer) continue
      if ('check' in step && step.shown) onHotValue?.(step.shown, !answer.pass)
      if (!answer.pass) {
        for (const permit of permits) permit.revoke()
        return answer
      }
      permits.push(answer)
      waitMs += answer.waitMs
    }
    return { pass: true, permits, waitMs }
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
