import type { Limits } from './check.ts'
import { averageRtMs, BUCKET_MS, counterAt, inWindow, untilNextBucket } from './counter.ts'
import { whileFarBelow } from './flow.ts'
import { ANY_ROOM, type Moment, NO_ROOM, PASS, type Strategy } from './strategy.ts'

export const responseTime: Strategy<Limits['response-time']> = {
  admit({ counter, maxMs }, _count, { states, now }) {
    if (averageRtMs(counterAt(states, counter, now), now) <= maxMs) return PASS
    return { pass: false, retryInMs: untilNextBucket(now), certainForMs: 0 }
  },
  room: ({ counter, maxMs }, _wanted, { states, now }) =>
    whileFarBelow(averageRtMs(counterAt(states, counter, now), now), maxMs),
}

/** A service is congested when it answers this many times slower than at its best. */
const CONGESTION = 2
const ALWAYS_ALLOWED_IN_FLIGHT = 4
const MIN_SAMPLE = 5
const BASELINE_PERIOD_MS = 30_000

interface Best {
  perSecond: number
  rtMs: number
}

/** The best seen in this period and the last, so that a service which has become slower for good is learned anew. */
interface Baseline {
  period: number
  current?: Best
  previous?: Best
}

/**
 * Stands in for Sentinel's load and CPU rules. Throughput times unloaded response time is how many calls a service
 * can work on at once (Little's law). While it is congested, calls beyond twice that would only wait in its queue.
 */
export const adaptive: Strategy<Limits['adaptive']> = {
  admit(limit, _count, moment) {
    const { inFlight } = counterAt(moment.states, limit.counter, moment.now)
    return inFlight < capacity(limit, moment) ? PASS : { pass: false, retryInMs: 1000, certainForMs: 0 }
  },

  room: (limit, _wanted, moment) =>
    Number.isFinite(capacity(limit, moment)) ? NO_ROOM : { ...ANY_ROOM, ttlMs: BUCKET_MS },

  record(limit, _tally, moment) {
    const counter = counterAt(moment.states, limit.counter, moment.now)
    const perSecond = inWindow(counter, 'success', moment.now)
    if (perSecond < MIN_SAMPLE) return
    const baseline = baselineOf(limit, moment)
    baseline.current = better(baseline.current, { perSecond, rtMs: Math.max(1, averageRtMs(counter, moment.now)) })
  },
}

function capacity(limit: Limits['adaptive'], moment: Moment): number {
  const { current, previous } = baselineOf(limit, moment)
  const best = current ? better(previous, current) : previous
  const rtMs = averageRtMs(counterAt(moment.states, limit.counter, moment.now), moment.now)
  if (!best || rtMs <= best.rtMs * CONGESTION) return Number.POSITIVE_INFINITY
  return Math.max(ALWAYS_ALLOWED_IN_FLIGHT, (CONGESTION * best.perSecond * best.rtMs) / 1000)
}

function baselineOf({ key }: Limits['adaptive'], { states, now }: Moment): Baseline {
  const period = Math.floor(now / BASELINE_PERIOD_MS)
  const known = states.find<Baseline>(key, now)
  if (known?.period === period) return known
  return states.add<Baseline>(key, { period, previous: known?.period === period - 1 ? known.current : undefined })
}

function better(a: Best | undefined, b: Best): Best {
  return a ? { perSecond: Math.max(a.perSecond, b.perSecond), rtMs: Math.min(a.rtMs, b.rtMs) } : b
}
