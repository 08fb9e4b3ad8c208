import { describeError } from '../runtime/log.ts'
import { sleep } from '../time/deadline.ts'

const ATTEMPTS = 4
const FIRST_PAUSE_MS = 50

// "Overloaded" is not among them: asking again would add to the queue that caused it.
const TRANSIENT = /Network connection lost|caused object to be reset|reset because its code was updated|transient issue/

function isTransient(error: unknown): boolean {
  return TRANSIENT.test(describeError(error))
}

/**
 * Runs a D1 write again after a transient error. D1 does that for reads only, because a write that failed this way may
 * have been applied. So `write` must be harmless to repeat, and what it returns must be right either way. `isRepeat`
 * tells it that a row in its way may be its own.
 */
export async function retryWrite<T>(write: (isRepeat: boolean) => PromiseLike<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await write(attempt > 1)
    } catch (error) {
      if (attempt === ATTEMPTS || !isTransient(error)) throw error
      await sleep(FIRST_PAUSE_MS * 2 ** (attempt - 1) * (0.5 + Math.random()))
    }
  }
}

/** For a write that a constraint would refuse the second time. `landed` finds what an earlier attempt has left. */
export function writeOnce<T>(write: () => PromiseLike<T>, landed: () => PromiseLike<T | undefined>): Promise<T> {
  return retryWrite(async (isRepeat) => (isRepeat ? await landed() : undefined) ?? write())
}
