/** No object is to get more than 500 calls a second. Its regular callers share this many, which leaves room for bursts. */
export const CALLS_PER_OBJECT = 380

/** A desk answers within this time, if only to say that it is still at work. */
export const HOLD_MS = 200

export interface BatchedCall<Question> {
  id: string
  question: Question
  /** For how long it may be sent again. */
  lifeMs: number
}

export interface Batch<Question> {
  sender: string
  /** A question keeps its id when it is sent again, and takes effect once. */
  parcels: BatchedCall<Question>[]
}

export type Result<Answer> = { answer: Answer } | { failure: string }

export interface BatchReply<Answer> {
  /** One for each parcel. Null means not yet: send it again. */
  results: (Result<Answer> | null)[]
  /** The time that the sender is to leave between envelopes. */
  gapMs: number
}

export type SendBatch<Question, Answer> = (envelope: Batch<Question>) => Promise<BatchReply<Answer>>
