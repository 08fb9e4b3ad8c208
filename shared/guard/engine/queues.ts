import type { Limits } from './check.ts'
import { type Decision, type Moment, NO_ROOM, PASS, refusedFor, refusedForGood, type Strategy } from './strategy.ts'
import { warmedRate } from './warm-up.ts'

const NS_PER_MS = 1e6

/** When the last call was let through: `aheadNs` after `at`. Nanoseconds since 1970 would not fit a number. */
interface Queue {
  at: number
  aheadNs: number
}

/** A flow rule's queue. Turns are handed out one by one, so there is nothing to lease. */
export const queue: Strategy<Limits['queue']> = {
  admit({ key, count, maxWaitMs, warmUp }, permits, moment) {
    if (permits === 0) return PASS
    if (count === 0) return refusedForGood({ count, windowSec: 1 })
    const costMs = warmUp ? (permits / warmedRate(count, warmUp, moment)) * 1000 : (1000 * permits) / count
    const inWholeMs = warmUp || (count <= 1000 && 1000 % Math.round(count) === 0)
    const costNs = inWholeMs ? Math.round(costMs) * NS_PER_MS : Math.round(costMs * NS_PER_MS)
    const quota = { count: Math.floor(count), windowSec: 1 }
    const decision = takeTurn(key, { permits, costNs }, maxWaitMs * NS_PER_MS, quota, moment)
    if (decision.pass || !warmUp) return decision
    // The rate may rise with the next second, and then a turn comes sooner.
    return { ...decision, certainForMs: Math.min(decision.certainForMs, 1000 - (moment.now % 1000)) }
  },
  room: () => NO_ROOM,
}

/** A hot value's queue. Unlike a flow rule's, it refuses a wait equal to the maximum. */
export const pace: Strategy<Limits['pace']> = {
  admit(limit, permits, moment) {
    const { key, count, durationMs, maxWaitMs } = limit
    const quota = { count, windowSec: durationMs / 1000 }
    if (count === 0) return refusedForGood(quota)
    const costNs = paceCostNs(limit, permits)
    return takeTurn(key, { permits, costNs }, Math.max(0, maxWaitMs - 1) * NS_PER_MS, quota, moment)
  },
  room: () => NO_ROOM,

  refund(limit, { at, count, waitMs }, { states, now }) {
    const last = states.find<Queue>(limit.key, now)
    // Once a later turn has been given, moving the queue back would put two calls in the same one.
    if (last?.at !== at || last.aheadNs !== waitMs * NS_PER_MS) return
    last.aheadNs -= paceCostNs(limit, count)
    states.keep(limit.key, limit.durationMs + waitMs, now)
  },
}

function paceCostNs({ count, durationMs }: Limits['pace'], permits: number): number {
  return Math.round((permits * durationMs) / count) * NS_PER_MS
}

function takeTurn(
  key: string,
  { permits, costNs }: { permits: number; costNs: number },
  maxWaitNs: number,
  quota: { count: number; windowSec: number },
  { states, now }: Moment,
): Decision {
  const last = states.find<Queue>(key, now)
  const waitNs = last ? Math.max(0, (last.at - now) * NS_PER_MS + last.aheadNs + costNs) : 0
  if (waitNs > maxWaitNs) return refusedFor(Math.ceil((waitNs - maxWaitNs) / NS_PER_MS), quota)
  const turn = { at: now, aheadNs: waitNs }
  if (last) Object.assign(last, turn)
  else states.add<Queue>(key, turn)
  states.spend(key, { permits, limit: quota.count, forMs: Math.ceil((waitNs + costNs) / NS_PER_MS) }, now)
  return { pass: true, waitMs: waitNs / NS_PER_MS }
}
