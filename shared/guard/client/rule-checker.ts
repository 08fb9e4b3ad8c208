import { withDeadline } from '../../base/time/deadline.ts'
import type { Refusal } from '../engine/check.ts'
import type { Answer } from '../lease/lease-client.ts'
import type { LeaseClients } from '../lease/lease-clients.ts'
import { giveBack, isPermit, type Permit, withdraw } from '../lease/permit.ts'
import type { Call, Plan, Step } from '../plan/call.ts'
import { Fallback } from './fallback.ts'

/** The values of a list are asked about this many at a time. They share one envelope for each object. */
export const MAX_VALUES_AT_ONCE = 200

export type Passage = { pass: true; permits: Permit[]; waitMs: number } | Refusal

/** A call on its way through its plan. Once no step is left, it is the passage. */
interface Walk<Asking> {
  pass: true
  permits: Permit[]
  waitMs: number
  call: Asking
  steps: Iterator<Step | Refusal>
  onHotValue: HotValueListener<Asking> | undefined
  /** Cells that were silent while the call sat out a deadline for another. It does not wait for them too. */
  silent: string[] | undefined
}

interface Asked {
  step: Step
  answer: Answer | Promise<Answer>
}

export type HotValueListener<Asking> = (call: Asking, value: string, isBlocked: boolean) => void

/** Takes a call through the steps of its plan, each at the cell that owns it. */
export class RuleChecker<Asking extends Call> {
  readonly #lanes: LeaseClients
  readonly #fallback = new Fallback()

  constructor(lanes: LeaseClients) {
    this.#lanes = lanes
  }

  /** A promise only if some cell has to be asked. */
  pass(call: Asking, plan: Plan, now: number, onHotValue?: HotValueListener<Asking>): Passage | Promise<Passage> {
    const steps = plan[Symbol.iterator]()
    return this.#walk({ pass: true, permits: [], waitMs: 0, call, steps, onHotValue, silent: undefined }, now)
  }

  #walk(walk: Walk<Asking>, now: number): Passage | Promise<Passage> {
    for (let next = walk.steps.next(); !next.done; next = walk.steps.next()) {
      const step = next.value
      if (!('check' in step)) return turnBack(walk, step)
      const answer = this.#acquire(walk, step, now)
      if (answer instanceof Promise) return this.#resume(walk, this.#withRestOfList(walk, { step, answer }, now))
      const refusal = this.#heed(walk, step, answer)
      if (refusal) return refusal
    }
    return walk
  }

  #acquire({ call, silent }: Walk<Asking>, step: Step, now: number): Answer | Promise<Answer> {
    return this.#lanes.of(step).acquire(call.count, now, !silent?.includes(step.cell))
  }

  /** While one value of a list is waited for, those after it are asked about too, up to one that is known to fail. */
  #withRestOfList(walk: Walk<Asking>, first: Asked, now: number): Asked[] {
    const asked = [first]
    for (let last = first; last.step.listGoesOn && !isRefusal(last.answer) && asked.length < MAX_VALUES_AT_ONCE; ) {
      const step: Step = walk.steps.next().value
      last = { step, answer: this.#acquire(walk, step, now) }
      asked.push(last)
    }
    return asked
  }

  async #resume(walk: Walk<Asking>, asked: Asked[]): Promise<Passage> {
    const answers = await this.#waitFor(walk, Promise.all(asked.map(({ answer }) => answer)))
    for (const [index, { step }] of asked.entries()) {
      const refusal = this.#heed(walk, step, answers[index] ?? 'unreachable')
      if (!refusal) continue
      // Sentinel would not have reached the values after the refused one. A queue takes back only its last turn.
      for (const answer of answers.slice(index + 1).reverse()) if (isPermit(answer)) giveBack(answer)
      return refusal
    }
    return this.#walk(walk, Date.now())
  }

  /** Once half the deadline has gone, the cells still to come are tried too, so that their deadlines do not add up. */
  async #waitFor(walk: Walk<Asking>, pending: Promise<Answer[]>): Promise<Answer[]> {
    const [since, deadlineMs] = [Date.now(), this.#lanes.deadlineMs()]
    const prompt = await withDeadline(deadlineMs / 2, pending).catch(() => undefined)
    if (prompt) return prompt

    const rest = Array.from({ [Symbol.iterator]: () => walk.steps })
    walk.steps = rest.values()
    const byCell = new Map(rest.flatMap((step) => ('check' in step ? [[step.cell, step] as const] : [])))
    const silent = Array.from(byCell, async ([cell, step]) =>
      (await this.#lanes.of(step).isAnswering(since, since + deadlineMs)) ? [] : [cell],
    )
    const answers = await pending
    if (answers.includes('unreachable')) walk.silent = (await Promise.all(silent)).flat()
    return answers
  }

  #heed(walk: Walk<Asking>, step: Step, answer: Answer): Refusal | undefined {
    const verdict = answer === 'unreachable' ? this.#fallback.decide(step, walk.call.count, Date.now()) : answer
    if (!verdict) return undefined
    if (step.shown) walk.onHotValue?.(walk.call, step.shown, !verdict.pass)
    if (!verdict.pass) return turnBack(walk, verdict)
    walk.permits.push(verdict)
    walk.waitMs += verdict.waitMs
    return undefined
  }
}

function isRefusal(answer: Asked['answer']): boolean {
  return typeof answer === 'object' && 'pass' in answer && !answer.pass
}

function turnBack({ permits }: { permits: Permit[] }, refusal: Refusal): Refusal {
  permits.forEach(withdraw)
  return refusal
}
