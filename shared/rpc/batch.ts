/** No object is to get more than 500 calls a second. Its regular callers share this many, which leaves room for bursts. */
export const CALLS_PER_OBJECT = 380

/** A server answers within this time, if only to say that it is still at work. */
export const HOLD_MS = 200

export interface BatchedCall<Question> {
  id: string
  question: Question
  /** For how long it may be sent again. */
  lifeMs: number
}

export interface Batch<Question> {
  sender: string
  /** The calls. Each keeps its id when it is sent again, and takes effect once. Released workers use this name. */
  parcels: BatchedCall<Question>[]
}

export type Result<Answer> = { answer: Answer } | { failure: string }

export interface BatchReply<Answer> {
  /** One for each call. Null means not yet: send it again. */
  results: (Result<Answer> | null)[]
  /** The time that the sender is to leave between batches. */
  gapMs: number
}

export type SendBatch<Question, Answer> = (batch: Batch<Question>) => Promise<BatchReply<Answer>>
