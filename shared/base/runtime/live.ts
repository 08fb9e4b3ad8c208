import type { RefreshPolicy } from './refreshed.ts'

/** How long a relay gives one answer from the control worker to all who ask the same. */
export const SHARED_FOR_MS = 400

export interface LiveSource {
  /** How old its answers may be when they are given. */
  readonly lagMs: number
}

/**
 * For what must be live everywhere within 2 s. A request that finds the value nearly a second old renews it in the
 * background, so that one a second later need not wait. The last good value is kept through any fault.
 */
export function livePolicy(source: () => LiveSource): Omit<RefreshPolicy, 'deadlineMs' | 'waitUntil'> {
  return { refreshAfterMs: 900, maxAgeMs: 2000, lagMs: () => source().lagMs, staleIfError: true }
}
