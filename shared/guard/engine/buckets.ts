import type { Limits } from './check.ts'
import {
  type Decision,
  LEASE_SHARE,
  type Moment,
  NO_ROOM,
  REFUND_POLL_MS,
  refusedForGood,
  SMALLEST_LEASED_LIMIT,
  type Strategy,
} from './strategy.ts'

interface Tokens {
  left: number
  filledAt: number
  leasedUntil: number
}

/** What sets one kind of token bucket apart from another. */
interface Filling {
  key: string
  count: number
  capacity: number
  periodMs: number
  /** The time recorded for a bucket that is filled at `now`. */
  stamp(now: number): number
  /** How long after its stamp a bucket has gained this many tokens. */
  msToGain(tokens: number): number
  gainedIn(ms: number): number
}

/** Sentinel's hot-value bucket: nothing comes back until strictly more than the duration has passed. */
export const bucket = tokenBucket<Limits['bucket']>(({ key, count, burst, durationMs }) => ({
  key,
  count,
  capacity: count === 0 ? 0 : count + burst,
  periodMs: durationMs,
  stamp: (now) => now,
  msToGain: (tokens) => Math.max(durationMs + 1, Math.ceil((tokens * durationMs) / count)),
  gainedIn: (ms) => (ms > durationMs ? Math.trunc((ms * count) / durationMs) : 0),
}))

export const refill = tokenBucket<Limits['refill']>(({ key, count, capacity, periodMs }) => ({
  key,
  count,
  capacity,
  periodMs,
  stamp: (now) => now - (now % periodMs),
  msToGain: (tokens) => Math.ceil(tokens / count) * periodMs,
  gainedIn: (ms) => Math.floor(ms / periodMs) * count,
}))

function tokenBucket<Limit>(fillingOf: (limit: Limit) => Filling): Strategy<Limit> {
  return {
    admit: (limit, count, moment) => take(fillingOf(limit), count, moment),

    room(limit, _wanted, moment) {
      const filling = fillingOf(limit)
      const tokens = moment.states.find<Tokens>(filling.key, moment.now)
      if (!tokens || filling.capacity < SMALLEST_LEASED_LIMIT) return NO_ROOM
      return { permits: tokens.left * LEASE_SHARE, ttlMs: tokens.filledAt + filling.msToGain(1) - moment.now }
    },

    lend(limit, { permits, ttlMs }, moment) {
      change(fillingOf(limit), permits, moment, (tokens) => {
        tokens.left -= permits
        tokens.leasedUntil = Math.max(tokens.leasedUntil, moment.now + ttlMs)
      })
    },

    takeBack(limit, permits, lentAt, moment) {
      change(fillingOf(limit), 0, moment, (tokens) => {
        // Once the bucket has been filled again, these permits may already have been made up for.
        if (tokens.filledAt <= lentAt) tokens.left += permits
      })
    },
  }
}

function take(filling: Filling, count: number, moment: Moment): Decision {
  const { states, now } = moment
  const { key, capacity } = filling
  const windowSec = Math.ceil(filling.periodMs / 1000)
  const quota = { count: Math.floor((filling.count * windowSec * 1000) / filling.periodMs), windowSec }
  if (count > capacity) return refusedForGood(quota)

  const tokens =
    states.find<Tokens>(key, now) ??
    states.add<Tokens>(key, { left: capacity, filledAt: filling.stamp(now), leasedUntil: 0 })
  const gained = filling.gainedIn(Math.max(0, now - tokens.filledAt))
  const remaining = Math.min(capacity, tokens.left + gained) - count
  if (remaining < 0) {
    const retryInMs = tokens.filledAt + filling.msToGain(count - tokens.left) - now
    const mayBeRefunded = now < tokens.leasedUntil + REFUND_POLL_MS * 2
    return {
      pass: false,
      retryInMs,
      certainForMs: mayBeRefunded ? Math.min(retryInMs, REFUND_POLL_MS) : retryInMs,
      quota,
    }
  }
  change(filling, count, moment, () => {
    tokens.left = remaining
    if (gained > 0) tokens.filledAt = filling.stamp(now)
  })
  return { pass: true, waitMs: 0, remaining }
}

function change(filling: Filling, permits: number, { states, now }: Moment, update: (tokens: Tokens) => void): void {
  const tokens = states.find<Tokens>(filling.key, now)
  if (!tokens) return
  update(tokens)
  states.spend(filling.key, { permits, limit: filling.capacity, forMs: filling.msToGain(filling.capacity) }, now)
}
