import { describeError } from '../base/runtime/log.ts'
import { withDeadline } from '../base/time/deadline.ts'
import { ExpiringMap } from '../base/time/expiring-map.ts'
import { ActiveCallers } from './active-callers.ts'
import { type Batch, type BatchedCall, type BatchReply, CALLS_PER_OBJECT, HOLD_MS, type Result } from './batch.ts'

/** An answer is remembered this much longer than its question may be sent, for a copy that is slow on its way. */
const LATE_COPY_MS = 1000

/** An answer that is ready waits this long for the others in its batch. */
const GRACE_MS = 10

/** Slower than this, leases would lapse between batches. */
const MAX_GAP_MS = 300

interface Execution<Answer> {
  result?: Result<Answer>
  finished?: Promise<unknown>
}

/** An object's end of a BatchingClient. It answers each question once, and shares its call rate among its senders. */
export class BatchingServer<Question, Answer> {
  readonly #answer: (question: Question, sender: string) => Answer | Promise<Answer>
  readonly #callsPerSecond: number
  readonly #senders = new ActiveCallers()
  readonly #executions = new ExpiringMap<string, Execution<Answer>>()

  constructor(
    answer: (question: Question, sender: string) => Answer | Promise<Answer>,
    callsPerSecond = CALLS_PER_OBJECT,
  ) {
    this.#answer = answer
    this.#callsPerSecond = callsPerSecond
  }

  async receive({ sender, parcels: calls }: Batch<Question>): Promise<BatchReply<Answer>> {
    const now = Date.now()
    this.#executions.expire(now)
    const gapMs = Math.min(MAX_GAP_MS, (1000 * this.#senders.see(sender, now)) / this.#callsPerSecond)
    const executions = calls.map((call) => this.#executions.get(call.id) ?? this.#execute(call, sender, now))
    if (executions.some(({ result }) => !result)) {
      const ends = executions.map(({ finished }) => finished)
      // Each timer is cleared as its wait ends, because an object is billed for as long as one runs.
      await withDeadline(HOLD_MS, Promise.race(ends))
        .then(() => withDeadline(GRACE_MS, Promise.all(ends)))
        .catch(() => {})
    }
    return { results: executions.map(({ result }) => result ?? null), gapMs }
  }

  #execute({ id, question, lifeMs }: BatchedCall<Question>, sender: string, now: number): Execution<Answer> {
    const execution = this.#executions.set(id, {}, now + lifeMs + LATE_COPY_MS)
    const succeed = (answer: Answer): unknown => Object.assign(execution, { result: { answer } })
    const fail = (error: unknown): unknown => Object.assign(execution, { result: { failure: describeError(error) } })
    try {
      const answer = this.#answer(question, sender)
      if (answer instanceof Promise) execution.finished = answer.then(succeed, fail)
      else succeed(answer)
    } catch (error) {
      fail(error)
    }
    return execution
  }
}
