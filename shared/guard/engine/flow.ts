import type { Limits } from './check.ts'
import { BUCKET_MS, type Counter, counterAt, inWindow, loadOf, untilNextBucket, used, windowStart } from './counter.ts'
import { roomToSetAside, SMALLEST_STANDING_LIMIT, setAsideSince } from './set-aside.ts'
import {
  ANY_ROOM,
  LEASE_SHARE,
  type Moment,
  NO_ROOM,
  PASS,
  REFUND_POLL_MS,
  type Room,
  refusedForGood,
  SMALLEST_LEASED_LIMIT,
  type Strategy,
  type Wanted,
} from './strategy.ts'
import { warmedRate } from './warm-up.ts'

/** While less than this share of a limit is used, a lease may outlive its bucket. */
const AMPLE_SHARE = 1 / 2

/**
 * A lease that outlives its bucket counts in one more window. Up to this load there is room for that if only a small
 * late part does, which carries its holder until the next lease comes.
 */
const OVERLAP_LOAD = 0.6

/** Such leases leave the rest of the limit for calls that are asked about one by one. */
const OVERLAP_CHARGED = 0.95

export const qps: Strategy<Limits['qps']> = {
  admit(limit, count, moment) {
    const { states, now } = moment
    // Sentinel lets a relate rule pass until the other resource has been entered once.
    const counter = states.find<Counter>(limit.counter, now)
    if (!counter) return PASS
    const rate = rateOf(limit, moment)
    if (used(counter, now) + count <= rate) return PASS

    const quota = { count: Math.floor(rate), windowSec: 1 }
    if (count > limit.count) return refusedForGood(quota)
    const next = untilNextBucket(now)
    const retryInMs = limit.warmUp || used(counter, now + next) + count <= rate ? next : next + BUCKET_MS
    const mayBeRefunded = inWindow(counter, 'leased', now) + setAsideSince(counter, windowStart(now)) > 0
    return { pass: false, retryInMs, certainForMs: mayBeRefunded ? Math.min(next, REFUND_POLL_MS) : retryInMs, quota }
  },

  room(limit, wanted, moment) {
    const rate = rateOf(limit, moment)
    const counter = moment.states.find<Counter>(limit.counter, moment.now)
    const taken = counter ? used(counter, moment.now) : 0
    if (limit.foreign) return whileFarBelow(taken, rate)
    if (limit.warmUp) return shareOfWindow(rate, taken, { ...wanted, permits: Number.POSITIVE_INFINITY }, moment.now)
    const room = shareOfWindow(rate, taken, wanted, moment.now)
    const { overlapping } = wanted
    const endsWithBucket = room.ttlMs === untilNextBucket(moment.now)
    const fits = overlapping && taken + overlapping.permits <= rate * OVERLAP_CHARGED
    return endsWithBucket && fits && leavesSlack(limit, moment) ? overlapping : room
  },

  standing: {
    isLarge: ({ count, foreign, warmUp }, callSize) =>
      !foreign && !warmUp && count >= SMALLEST_STANDING_LIMIT * callSize,
    room(limit, { states, now }) {
      const counter = counterAt(states, limit.counter, now)
      return roomToSetAside(limit.count, used(counter, now), setAsideSince(counter, windowStart(now)))
    },
  },
}

export const watch: Strategy<Limits['watch']> = {
  admit: () => PASS,
  room({ counter, count }, wanted, { states, now }) {
    const taken = used(counterAt(states, counter, now), now)
    return taken >= count ? { ...ANY_ROOM, ttlMs: untilNextBucket(now) } : shareOfWindow(count, taken, wanted, now)
  },
}

export const concurrency: Strategy<Limits['concurrency']> = {
  admit(limit, count, { states, now }) {
    const counter = states.find<Counter>(limit.counter, now)
    const weight = limit.perCall ? 1 : count
    if (!counter || counter.inFlight + weight <= limit.count) return PASS
    // A slot can come free at any moment, so this refusal is never certain.
    return weight > limit.count ? refusedForGood() : { pass: false, retryInMs: 1000, certainForMs: 0 }
  },
  room: (limit, _wanted, { states, now }) =>
    whileFarBelow(states.find<Counter>(limit.counter, now)?.inFlight ?? 0, limit.count),
}

/** Whether the load is so far below a limit that leases, with all their spare permits, fit under it. */
export function leavesSlack({ counter, count, foreign, warmUp }: Limits['qps'], { states, now }: Moment): boolean {
  return !foreign && !warmUp && loadOf(counterAt(states, counter, now), now) <= count * OVERLAP_LOAD
}

function rateOf({ count, warmUp }: Limits['qps'], moment: Moment): number {
  // Sentinel's cold rate falls below one call for counts under 3, and then the rule never warms.
  return warmUp ? Math.max(warmedRate(count, warmUp, moment), Math.min(1, count)) : count
}

function shareOfWindow(rate: number, taken: number, { permits, callSize }: Wanted, now: number): Room {
  if (rate < SMALLEST_LEASED_LIMIT * callSize) return NO_ROOM
  if (taken + permits <= rate * AMPLE_SHARE) return { permits, ttlMs: untilNextBucket(now) + BUCKET_MS }
  return { permits: (rate - taken) * LEASE_SHARE, ttlMs: untilNextBucket(now) }
}

/** For limits that a lease takes nothing from: callers may stop asking for a moment while it is not close. */
export function whileFarBelow(level: number, limit: number): Room {
  return limit >= SMALLEST_LEASED_LIMIT && level <= limit / 2 ? { ...ANY_ROOM, ttlMs: BUCKET_MS } : NO_ROOM
}
