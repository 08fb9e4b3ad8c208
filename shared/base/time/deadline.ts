export class DeadlineError extends Error {
  override readonly name = 'DeadlineError'
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms))
}

/** Stops waiting for `work` after `ms`. The work itself goes on. */
export async function withDeadline<T>(ms: number, work: PromiseLike<T>): Promise<T> {
  const expiry = Promise.withResolvers<never>()
  const timer = setTimeout(() => expiry.reject(new DeadlineError(`No answer within ${ms} ms`)), ms)
  try {
    return await Promise.race([work, expiry.promise])
  } finally {
    clearTimeout(timer)
  }
}
