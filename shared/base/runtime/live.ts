import type { RefreshPolicy } from './refreshed.ts'

/** How long a relay gives one answer from the control worker to all who ask the same. */
export const SHARED_FOR_MS = 400

/**
 * For what must be live everywhere within 2 s. A busy isolate checks every second, in the background; one that has
 * been idle checks before it serves. The last good value is kept through any fault.
 */
export const LIVE: Pick<RefreshPolicy, 'refreshAfterMs' | 'maxAgeMs' | 'staleIfError'> = {
  refreshAfterMs: 1000,
  maxAgeMs: 2000 - SHARED_FOR_MS,
  staleIfError: true,
}
