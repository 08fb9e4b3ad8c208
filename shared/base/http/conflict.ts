import { sleep } from '../time/deadline.ts'
import { Problem } from './problem.ts'

const MAX_ATTEMPTS = 20
const PAUSE_MS = 10

/** Runs a read and the conditional write that follows from it, again if someone else has written in between. */
export async function retryOnConflict<Result>(readAndWrite: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await readAndWrite()
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !(error instanceof Problem && error.code === 'edit_conflict')) throw error
      await sleep(Math.random() * PAUSE_MS * attempt)
    }
  }
}
