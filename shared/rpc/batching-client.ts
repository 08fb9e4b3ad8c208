import { Signal } from '../base/runtime/signal.ts'
import { DeadlineError } from '../base/time/deadline.ts'
import { type BatchedCall, type BatchReply, HOLD_MS, type SendBatch } from './batch.ts'
import { longestWaitMs, timeoutAt } from './timeout.ts'

/** A question is sent again after this much silence, or after more where the object is far away. */
const SILENCE_MS = HOLD_MS + 50
const BACKOFF_MS = 50

/** Until the object has said how often it may be called. */
const FIRST_GAP_MS = 200
const MAX_BATCH_SIZE = 200

/** The object answered, and said that it could not do what was asked. */
export class RemoteFailure extends Error {
  override readonly name = 'RemoteFailure'
}

export interface BatchTarget<Question, Answer> {
  sender(): string
  /** Takes a new stub each time, because a stub belongs to one request and a failure can break it for good. */
  send: SendBatch<Question, Answer>
  waitUntil(work: Promise<unknown>): void
  maxBatchSize?: number
}

interface PendingCall<Question, Answer> {
  compose(): Question
  message?: BatchedCall<Question>
  endsAt: number
  dueAt: number
  heardAt: number
  end?: { answer: Answer } | { error: unknown }
  changed: Signal
}

/**
 * Sends questions to one object: together, no more often than the object allows, and again if they get lost.
 * Each waiting caller keeps its own time and may send for all, so no request depends on another staying alive.
 */
export class BatchingClient<Question, Answer> {
  readonly #target: BatchTarget<Question, Answer>
  readonly #pending = new Set<PendingCall<Question, Answer>>()
  #name: string | undefined
  #serial = 0
  #gapMs = FIRST_GAP_MS
  #nextAt = 0
  #fastestMs: number | undefined

  /** When the object last showed that it is there. */
  heardAt = 0

  constructor(target: BatchTarget<Question, Answer>) {
    this.#target = target
  }

  /** `compose` runs when the question first leaves, so that it is up to date. Throws a DeadlineError at `timeoutAt`. */
  async ask(compose: () => Question, deadlineMs: number): Promise<Answer> {
    const since = Date.now()
    const call: PendingCall<Question, Answer> = {
      compose,
      endsAt: since + longestWaitMs(deadlineMs),
      dueAt: since,
      heardAt: since,
      changed: new Signal(),
    }
    this.#pending.add(call)
    // Lets questions that arise together leave together.
    await undefined
    while (!call.end) {
      const now = Date.now()
      const giveUpAt = timeoutAt(since, call.heardAt, deadlineMs)
      const sendAt = Math.max(call.dueAt, this.#nextAt)
      if (now >= giveUpAt) this.#end(call, { error: new DeadlineError(`No answer within ${deadlineMs} ms`) })
      else if (now >= sendAt) this.#target.waitUntil(this.#send(now))
      else await call.changed.wait(Math.ceil(Math.min(sendAt, giveUpAt) - now))
    }
    if ('error' in call.end) throw call.end.error
    return call.end.answer
  }

  async #send(now: number): Promise<void> {
    const { sender, send, maxBatchSize = MAX_BATCH_SIZE } = this.#target
    // These were left by requests that have been cut off.
    for (const call of this.#pending) if (now >= call.endsAt) this.#pending.delete(call)
    const calls = this.#pending
      .values()
      .filter(({ dueAt }) => dueAt <= now)
      .take(maxBatchSize)
      .toArray()
    // After a pause, two batches may leave at once.
    this.#nextAt = Math.max(this.#nextAt, now - this.#gapMs) + this.#gapMs
    for (const call of calls) call.dueAt = now + Math.max(SILENCE_MS, 1.5 * (this.#fastestMs ?? 0))
    try {
      this.#name ??= crypto.randomUUID()
      const messages = calls.map((call) => {
        call.message ??= {
          id: `${this.#name}${this.#serial++}`,
          question: call.compose(),
          lifeMs: call.endsAt - now,
        }
        return call.message
      })
      this.#accept(await send({ sender: sender(), parcels: messages }), calls, now)
    } catch (error) {
      for (const call of calls) {
        if (isRetryable(error)) this.#sendAgain(call, Date.now() + BACKOFF_MS)
        else this.#end(call, { error })
      }
    }
  }

  #accept({ results, gapMs }: BatchReply<Answer>, calls: PendingCall<Question, Answer>[], sentAt: number): void {
    const now = Date.now()
    if (gapMs < this.#gapMs / 2) {
      this.#nextAt = Math.min(this.#nextAt, now + gapMs)
      for (const { changed } of this.#pending) changed.notify()
    }
    this.heardAt = now
    this.#gapMs = gapMs
    this.#fastestMs = Math.min(this.#fastestMs ?? Number.POSITIVE_INFINITY, now - sentAt)
    for (const [index, call] of calls.entries()) {
      const result = results[index]
      call.heardAt = now
      if (!result) this.#sendAgain(call, now)
      else this.#end(call, 'answer' in result ? result : { error: new RemoteFailure(result.failure) })
    }
  }

  #sendAgain(call: PendingCall<Question, Answer>, dueAt: number): void {
    call.dueAt = dueAt
    call.changed.notify()
  }

  #end(call: PendingCall<Question, Answer>, end: PendingCall<Question, Answer>['end']): void {
    call.end ??= end
    this.#pending.delete(call)
    call.changed.notify()
  }
}

/** As the runtime marks its errors. An overloaded object must be left alone. */
function isRetryable(error: unknown): boolean {
  const has = (mark: string): boolean => error instanceof Error && Reflect.get(error, mark) === true
  return (has('retryable') || has('durableObjectReset')) && !has('overloaded')
}
