import { Signal } from '../base/runtime/signal.ts'
import { DeadlineError } from '../base/time/deadline.ts'
import { type BatchedCall, type BatchReply, HOLD_MS, type SendBatch } from './batch.ts'

/** A question is sent again after this much silence, or after more where the object is far away. */
const SILENCE_MS = HOLD_MS + 50
const BACKOFF_MS = 50

/** Until the object has said how often it may be called. */
const FIRST_GAP_MS = 200
const MAX_PARCELS = 200

/** The object answered, and said that it could not do what was asked. */
export class RemoteFailure extends Error {
  override readonly name = 'RemoteFailure'
}

export interface Route<Question, Answer> {
  sender(): string
  /** Takes a new stub each time, because a stub belongs to one request and a failure can break it for good. */
  post: SendBatch<Question, Answer>
  waitUntil(work: Promise<unknown>): void
  maxParcels?: number
}

interface Errand<Question, Answer> {
  compose(): Question
  parcel?: BatchedCall<Question>
  endsAt: number
  dueAt: number
  heardAt: number
  end?: { answer: Answer } | { error: unknown }
  changed: Signal
}

/**
 * Carries questions to one object: together, no more often than the object allows, and again if they get lost.
 * Each waiting caller keeps its own time and may send for all, so no request depends on another staying alive.
 */
export class BatchingClient<Question, Answer> {
  readonly #route: Route<Question, Answer>
  readonly #errands = new Set<Errand<Question, Answer>>()
  #name: string | undefined
  #serial = 0
  #gapMs = FIRST_GAP_MS
  #nextAt = 0
  #fastestMs: number | undefined

  /** When the object last showed that it is there. */
  heardAt = 0

  constructor(route: Route<Question, Answer>) {
    this.#route = route
  }

  /**
   * `compose` runs when the question first leaves, so that it is up to date. This throws after `deadlineMs` of
   * silence, or after twice that if the object keeps saying that it is at work.
   */
  async ask(compose: () => Question, deadlineMs: number): Promise<Answer> {
    const since = Date.now()
    const errand: Errand<Question, Answer> = {
      compose,
      endsAt: since + 2 * deadlineMs,
      dueAt: since,
      heardAt: since,
      changed: new Signal(),
    }
    this.#errands.add(errand)
    // Lets questions that arise together leave together.
    await undefined
    while (!errand.end) {
      const now = Date.now()
      const giveUpAt = Math.min(errand.heardAt + deadlineMs, errand.endsAt)
      const sendAt = Math.max(errand.dueAt, this.#nextAt)
      if (now >= giveUpAt) this.#end(errand, { error: new DeadlineError(`No answer within ${deadlineMs} ms`) })
      else if (now >= sendAt) this.#route.waitUntil(this.#send(now))
      else await errand.changed.wait(Math.ceil(Math.min(sendAt, giveUpAt) - now))
    }
    if ('error' in errand.end) throw errand.end.error
    return errand.end.answer
  }

  async #send(now: number): Promise<void> {
    const { sender, post, maxParcels = MAX_PARCELS } = this.#route
    // These were left by requests that have been cut off.
    for (const errand of this.#errands) if (now >= errand.endsAt) this.#errands.delete(errand)
    const errands = this.#errands
      .values()
      .filter(({ dueAt }) => dueAt <= now)
      .take(maxParcels)
      .toArray()
    // After a pause, two envelopes may leave at once.
    this.#nextAt = Math.max(this.#nextAt, now - this.#gapMs) + this.#gapMs
    for (const errand of errands) errand.dueAt = now + Math.max(SILENCE_MS, 1.5 * (this.#fastestMs ?? 0))
    try {
      this.#name ??= crypto.randomUUID()
      const parcels = errands.map((errand) => {
        errand.parcel ??= {
          id: `${this.#name}${this.#serial++}`,
          question: errand.compose(),
          lifeMs: errand.endsAt - now,
        }
        return errand.parcel
      })
      this.#accept(await post({ sender: sender(), parcels }), errands, now)
    } catch (error) {
      for (const errand of errands) {
        if (isRetryable(error)) this.#sendAgain(errand, Date.now() + BACKOFF_MS)
        else this.#end(errand, { error })
      }
    }
  }

  #accept({ results, gapMs }: BatchReply<Answer>, errands: Errand<Question, Answer>[], sentAt: number): void {
    const now = Date.now()
    if (gapMs < this.#gapMs / 2) {
      this.#nextAt = Math.min(this.#nextAt, now + gapMs)
      for (const { changed } of this.#errands) changed.notify()
    }
    this.heardAt = now
    this.#gapMs = gapMs
    this.#fastestMs = Math.min(this.#fastestMs ?? Number.POSITIVE_INFINITY, now - sentAt)
    for (const [index, errand] of errands.entries()) {
      const result = results[index]
      errand.heardAt = now
      if (!result) this.#sendAgain(errand, now)
      else this.#end(errand, 'answer' in result ? result : { error: new RemoteFailure(result.failure) })
    }
  }

  #sendAgain(errand: Errand<Question, Answer>, dueAt: number): void {
    errand.dueAt = dueAt
    errand.changed.notify()
  }

  #end(errand: Errand<Question, Answer>, end: Errand<Question, Answer>['end']): void {
    errand.end ??= end
    this.#errands.delete(errand)
    errand.changed.notify()
  }
}

/** As the runtime marks its errors. An overloaded object must be left alone. */
function isRetryable(error: unknown): boolean {
  const has = (mark: string): boolean => error instanceof Error && Reflect.get(error, mark) === true
  return (has('retryable') || has('durableObjectReset')) && !has('overloaded')
}
