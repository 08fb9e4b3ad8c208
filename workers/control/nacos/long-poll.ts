import { Problem } from '#shared/base/http/problem.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { sleep } from '#shared/base/time/deadline.ts'

const MAX_ATTEMPTS = 5

/** A deploy or an eviction drops a call that an object holds. Taking it up again is safe, as it changes nothing. */
export async function longPoll(holdMs: number, watch: (leftMs: number) => Promise<number[]>): Promise<number[]> {
  const until = Date.now() + holdMs
  for (let attempt = 1; ; attempt++) {
    try {
      return await watch(until - Date.now())
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || error instanceof Problem || (error instanceof Error && 'overloaded' in error))
        throw error
      logFailure('long_poll_interrupted', error)
      await sleep(100 * attempt)
    }
  }
}
