import { type BreakerMoment, breaker } from './breaker.ts'
import { bucket, refill } from './buckets.ts'
import type { Breaker, Check, Limit, Limits } from './check.ts'
import { concurrency, qps, watch } from './flow.ts'
import { adaptive, responseTime } from './load.ts'
import { pace, queue } from './queues.ts'
import type { Strategy } from './strategy.ts'

const STRATEGIES: { [Type in keyof Limits]: Strategy<Limits[Type], BreakerMoment> } = {
  qps,
  concurrency,
  queue,
  watch,
  bucket,
  pace,
  refill,
  'response-time': responseTime,
  adaptive,
  breaker,
}

/** Whether a few permits more or less make no difference to the check, so that they may be taken before they are needed. */
export function isLarge({ limits, holdsSlot }: Check, callSize: number): boolean {
  return !holdsSlot && limits.every((limit) => strategyOf(limit).standing?.isLarge(limit, callSize))
}

/** Whether anything in the check depends on how calls end. */
export function needsOutcomes({ limits }: Check): boolean {
  return limits.some(({ type }) => type === 'breaker' || type === 'response-time' || type === 'adaptive')
}

/** Whether a call takes something that stays spent when a later check refuses it. */
export function spendsTokens({ limits }: Check): boolean {
  return limits.some((limit) => strategyOf(limit).refund)
}

export function strategyOf(limit: Limit): Strategy<Limit, BreakerMoment> {
  return STRATEGIES[limit.type] as Strategy<Limit, BreakerMoment>
}

export function breakersOf({ limits }: Check): Breaker[] {
  return limits.filter((limit) => limit.type === 'breaker')
}
