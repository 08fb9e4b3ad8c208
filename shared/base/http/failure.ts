import { describeError, logFailure } from '../runtime/log.ts'
import { Problem } from './problem.ts'

/** Anything but a Problem is our fault: it is logged, and the caller learns nothing of it. */
export function asProblem(error: unknown): Problem {
  if (error instanceof Problem) return error
  logFailure('unhandled_error', error)
  return new Problem('internal_error', 'Something went wrong on our side. Try again.')
}

/** Runs a call to another of our workers, turning its failure into a 503 that names it. */
export async function dependingOn<T>(service: string, call: () => Promise<T>): Promise<T> {
  try {
    return await call()
  } catch (cause) {
    throw unavailable(service, cause)
  }
}

export function unavailable(service: string, cause: unknown): Problem {
  logFailure('dependency_failed', cause, { service })
  return new Problem('dependency_unavailable', `The ${service} service did not answer. Try again shortly.`, {
    cause,
    headers: { 'retry-after': '1' },
  })
}

/** The worker that was called is of an older release, which lacks the method. */
export function isUnknownCall(error: unknown): boolean {
  return describeError(error).includes('does not implement')
}
