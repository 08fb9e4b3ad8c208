import QuickLRU from 'quick-lru'
import { Cell } from '../engine/cell.ts'
import type { Refusal } from '../engine/check.ts'
import { type Answer, Lane } from '../lease/lane.ts'
import { Link, type LinkHost, REST_AFTER_FAILURE_MS } from '../lease/link.ts'
import { localPermit, type Permit } from '../lease/permit.ts'
import type { Plan, Step } from '../plan/call.ts'

/** The cache holds between one and two times this many. A lane that is dropped has lost only its leases. */
export const MAX_LANES = 5000

export type Passage = { pass: true; permits: Permit[]; waitMs: number } | Refusal

/** Takes a call through the steps of its plan, each at the cell that owns it. */
export class Gatekeeper {
  readonly #host: LinkHost
  readonly #lanes = new QuickLRU<string, Lane>({ maxSize: MAX_LANES })
  readonly #links = new QuickLRU<string, Link>({ maxSize: MAX_LANES })
  readonly #fallback = new Cell()

  constructor(host: LinkHost) {
    this.#host = host
  }

  async pass(plan: Plan, count: number, onHotValue?: (value: string, isBlocked: boolean) => void): Promise<Passage> {
    const permits: Permit[] = []
    let waitMs = 0
    // One missed deadline is all that a call is made to sit through.
    let mayAsk = true
    for (const step of plan) {
      let answer: Answer | Promise<Answer> | undefined =
        'check' in step ? this.#laneOf(step).acquire(count, mayAsk) : step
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

  #laneOf({ cell, id, check }: Step): Lane {
    const known = this.#lanes.get(cell + id)
    if (known) return known
    const link = this.#links.get(cell) ?? new Link(this.#host, cell)
    const lane = new Lane(check, link)
    this.#links.set(cell, link)
    this.#lanes.set(cell + id, lane)
    return lane
  }
}
