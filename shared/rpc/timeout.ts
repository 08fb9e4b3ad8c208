/** An object that keeps showing that it is at work is waited for up to two deadlines. */
export function longestWaitMs(deadlineMs: number): number {
  return 2 * deadlineMs
}

/** When a call that began at `since` times out: after one deadline of silence, or after the longest wait. */
export function timeoutAt(since: number, heardAt: number, deadlineMs: number): number {
  return Math.min(Math.max(since, heardAt) + deadlineMs, since + longestWaitMs(deadlineMs))
}
