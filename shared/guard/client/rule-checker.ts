import { withDeadline } from '../../base/time/deadline.ts'
import type { Refusal } from '../engine/check.ts'
import type { Answer } from '../lease/lease-client.ts'
import type { LeaseClients } from '../lease/lease-clients.ts'
import { cancel, giveBack, isPermit, type Permit } from '../lease/permit.ts'
import type { Call, Plan, Step } from '../plan/call.ts'
import { Fallback } from './fallback.ts'

/** The values of a list are asked about this many at a time. They share one batch for each object. */
export const MAX_VALUES_AT_ONCE = 200

export type CheckResult = { pass: true; permits: Permit[]; waitMs: number } | Refusal

/** A call on its way through its plan. Once no step is left, it is the result. */
interface Progress<Checked> {
  pass: true
  permits: Permit[]
  waitMs: number
  call: Checked
  steps: Iterator<Step | Refusal>
  onHotValue: HotValueListener<Checked> | undefined
  /** Cells that were silent while the call sat out a deadline for another. It does not wait for them too. */
  silent: string[] | undefined
}

interface Asked {
  step: Step
  answer: Answer | Promise<Answer>
}

export type HotValueListener<Checked> = (call: Checked, value: string, isBlocked: boolean) => void

/** Takes a call through the steps of its plan, each at the cell that owns it. */
export class RuleChecker<Checked extends Call> {
  readonly #clients: LeaseClients
  readonly #fallback = new Fallback()

  constructor(clients: LeaseClients) {
    this.#clients = clients
  }

  /** A promise only if some cell has to be asked. */
  check(
    call: Checked,
    plan: Plan,
    now: number,
    onHotValue?: HotValueListener<Checked>,
  ): CheckResult | Promise<CheckResult> {
    const steps = plan[Symbol.iterator]()
    return this.#advance({ pass: true, permits: [], waitMs: 0, call, steps, onHotValue, silent: undefined }, now)
  }

  #advance(progress: Progress<Checked>, now: number): CheckResult | Promise<CheckResult> {
    for (let next = progress.steps.next(); !next.done; next = progress.steps.next()) {
      const step = next.value
      if (!('check' in step)) return refuse(progress, step)
      const answer = this.#acquire(progress, step, now)
      if (answer instanceof Promise)
        return this.#resume(progress, this.#withRestOfList(progress, { step, answer }, now))
      const refusal = this.#apply(progress, step, answer)
      if (refusal) return refusal
    }
    return progress
  }

  #acquire({ call, silent }: Progress<Checked>, step: Step, now: number): Answer | Promise<Answer> {
    return this.#clients.of(step).acquire(call.count, now, !silent?.includes(step.cell))
  }

  /** While one value of a list is waited for, those after it are asked about too, up to one that is known to fail. */
  #withRestOfList(progress: Progress<Checked>, first: Asked, now: number): Asked[] {
    const asked = [first]
    for (let last = first; last.step.listGoesOn && !isRefusal(last.answer) && asked.length < MAX_VALUES_AT_ONCE; ) {
      const step: Step = progress.steps.next().value
      last = { step, answer: this.#acquire(progress, step, now) }
      asked.push(last)
    }
    return asked
  }

  async #resume(progress: Progress<Checked>, asked: Asked[]): Promise<CheckResult> {
    const answers = await this.#waitFor(progress, Promise.all(asked.map(({ answer }) => answer)))
    for (const [index, { step }] of asked.entries()) {
      const refusal = this.#apply(progress, step, answers[index] ?? 'unreachable')
      if (!refusal) continue
      // Sentinel would not have reached the values after the refused one. A queue takes back only its last turn.
      for (const answer of answers.slice(index + 1).reverse()) if (isPermit(answer)) giveBack(answer)
      return refusal
    }
    return this.#advance(progress, Date.now())
  }

  /** Once half the deadline has gone, the cells still to come are tried too, so that their deadlines do not add up. */
  async #waitFor(progress: Progress<Checked>, pending: Promise<Answer[]>): Promise<Answer[]> {
    const [since, deadlineMs] = [Date.now(), this.#clients.deadlineMs()]
    const prompt = await withDeadline(deadlineMs / 2, pending).catch(() => undefined)
    if (prompt) return prompt

    const rest = Array.from({ [Symbol.iterator]: () => progress.steps })
    progress.steps = rest.values()
    const byCell = new Map(rest.flatMap((step) => ('check' in step ? [[step.cell, step] as const] : [])))
    const silent = Array.from(byCell, async ([cell, step]) =>
      (await this.#clients.of(step).isAnswering(since, since + deadlineMs)) ? [] : [cell],
    )
    const answers = await pending
    if (answers.includes('unreachable')) progress.silent = (await Promise.all(silent)).flat()
    return answers
  }

  #apply(progress: Progress<Checked>, step: Step, answer: Answer): Refusal | undefined {
    const verdict = answer === 'unreachable' ? this.#fallback.decide(step, progress.call.count, Date.now()) : answer
    if (!verdict) return undefined
    if (step.shown) progress.onHotValue?.(progress.call, step.shown, !verdict.pass)
    if (!verdict.pass) return refuse(progress, verdict)
    progress.permits.push(verdict)
    progress.waitMs += verdict.waitMs
    return undefined
  }
}

function isRefusal(answer: Asked['answer']): boolean {
  return typeof answer === 'object' && 'pass' in answer && !answer.pass
}

function refuse({ permits }: { permits: Permit[] }, refusal: Refusal): Refusal {
  permits.forEach(cancel)
  return refusal
}
