import { isBad } from './breaker.ts'
import type { Check, Outcome, Tally } from './check.ts'

export function emptyTally(): Tally {
  return { permits: 0, rtMs: 0, breakers: {} }
}

export function mergeTallies(total: Tally, more: Tally): Tally {
  total.permits += more.permits
  total.rtMs += more.rtMs
  for (const [key, calls] of Object.entries(more.breakers)) countForBreaker(total, key, calls.total, calls.bad)
  return total
}

/** Adds one call to a tally, and says whether some breaker holds it against the resource. */
export function addToTally(tally: Tally, check: Check, count: number, outcome: Outcome): boolean {
  tally.permits += count
  tally.rtMs += outcome.rtMs
  let anyBad = false
  for (const limit of check.limits) {
    const bad = limit.type === 'breaker' ? isBad(limit, outcome) : undefined
    if (limit.type !== 'breaker' || bad === undefined) continue
    countForBreaker(tally, limit.key, 1, Number(bad))
    anyBad ||= bad
  }
  return anyBad
}

function countForBreaker({ breakers }: Tally, key: string, total: number, bad: number): void {
  const known = breakers[key]
  if (known) {
    known.total += total
    known.bad += bad
  } else breakers[key] = { total, bad }
}
