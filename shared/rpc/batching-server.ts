import { describeError } from '../base/runtime/log.ts'
import { sleep } from '../base/time/deadline.ts'
import { ActiveCallers } from './active-callers.ts'
import { type Batch, type BatchedCall, type BatchReply, CALLS_PER_OBJECT, HOLD_MS, type Result } from './batch.ts'

/** An answer is remembered this much longer than its question may be sent, for a copy that is slow on its way. */
const STRAGGLER_MS = 1000

/** An answer that is ready waits this long for the others in its envelope. */
const GRACE_MS = 10

/** Slower than this, leases would lapse between envelopes. */
const MAX_GAP_MS = 300

interface Case<Answer> {
  forgetAt: number
  result?: Result<Answer>
  closed?: Promise<unknown>
}

/** An object's end of a courier's route. It answers each question once, and shares its calls out among its senders. */
export class BatchingServer<Question, Answer> {
  readonly #answer: (question: Question, sender: string) => Answer | Promise<Answer>
  readonly #callsPerSecond: number
  readonly #senders = new ActiveCallers()
  /** Oldest first. */
  readonly #cases = new Map<string, Case<Answer>>()

  constructor(
    answer: (question: Question, sender: string) => Answer | Promise<Answer>,
    callsPerSecond = CALLS_PER_OBJECT,
  ) {
    this.#answer = answer
    this.#callsPerSecond = callsPerSecond
  }

  async receive({ sender, parcels }: Batch<Question>): Promise<BatchReply<Answer>> {
    const now = Date.now()
    this.#forgetOld(now)
    const gapMs = Math.min(MAX_GAP_MS, (1000 * this.#senders.see(sender, now)) / this.#callsPerSecond)
    const cases = parcels.map((parcel) => this.#cases.get(parcel.id) ?? this.#open(parcel, sender, now))
    if (cases.some(({ result }) => !result)) {
      const closings = cases.map(({ closed }) => closed)
      await Promise.race([Promise.all(closings), Promise.race(closings).then(() => sleep(GRACE_MS)), sleep(HOLD_MS)])
    }
    return { results: cases.map(({ result }) => result ?? null), gapMs }
  }

  #open({ id, question, lifeMs }: BatchedCall<Question>, sender: string, now: number): Case<Answer> {
    const opened: Case<Answer> = { forgetAt: now + lifeMs + STRAGGLER_MS }
    const succeed = (answer: Answer): unknown => Object.assign(opened, { result: { answer } })
    const fail = (error: unknown): unknown => Object.assign(opened, { result: { failure: describeError(error) } })
    this.#cases.set(id, opened)
    try {
      const answer = this.#answer(question, sender)
      if (answer instanceof Promise) opened.closed = answer.then(succeed, fail)
      else succeed(answer)
    } catch (error) {
      fail(error)
    }
    return opened
  }

  #forgetOld(now: number): void {
    for (const [id, { forgetAt }] of this.#cases) {
      if (now < forgetAt) break
      this.#cases.delete(id)
    }
  }
}
