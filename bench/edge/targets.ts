import type { Outcome } from './trial.ts'

export const MAX_CALLS_PER_OBJECT = 500

export function busiestObject({ busiestObjects }: Outcome): number {
  return Math.max(...Object.values(busiestObjects))
}

/** What a run should have done and did not. */
export function missesOf(outcome: Outcome): string[] {
  const { busiestWindow, bound, limitUsed, refused, waited, openingMs, breakerMs, signOutMs, perSecond, limit } =
    outcome
  const checks: [isMet: boolean, miss: string][] = [
    [busiestWindow <= bound, `a window admitted ${busiestWindow}, over ${bound}`],
    [perSecond < 2 * limit || limitUsed >= 0.95, `only ${percent(limitUsed)} of the limit was admitted`],
    [perSecond > limit / 2 || refused <= 0.01, `${percent(refused)} was refused`],
    // With fewer than 100 requests a second each, many isolates are too quiet for a lease from their relay.
    [
      perSecond > limit / 2 || perSecond < 100 * outcome.isolates || waited <= 0.1,
      `${percent(waited)} waited for the guard`,
    ],
    [busiestObject(outcome) <= MAX_CALLS_PER_OBJECT, `an object got ${busiestObject(outcome)} calls in a second`],
    [openingMs >= 0 && openingMs <= 2000, `the breaker opened ${openingMs} ms after the upstream began to fail`],
    [breakerMs <= 1000, `the breaker took ${breakerMs} ms to be open everywhere`],
    [signOutMs <= 5000, `a credential worked ${signOutMs} ms after its sign-out`],
  ]
  return checks.flatMap(([isMet, miss]) => (isMet ? [] : [miss]))
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(1)}%`
}
