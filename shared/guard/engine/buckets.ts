import type { Limits } from './check.ts'
import {
  addSetAside,
  type HasSetAside,
  removeSetAside,
  roomToSetAside,
  SMALLEST_STANDING_LIMIT,
  setAsideForMs,
  setAsideSince,
} from './set-aside.ts'
import {
  type Decision,
  LEASE_SHARE,
  type Moment,
  NO_ROOM,
  REFUND_POLL_MS,
  REFUND_WINDOW_MS,
  refusedForGood,
  SMALLEST_LEASED_LIMIT,
  type Standing,
  type Strategy,
} from './strategy.ts'

/** Fills this close together are remembered as one, at the higher level. */
const FILL_SLOT_MS = 250

/** The tokens of a standing lease that is never settled are lost, so only a bucket that fills this fast gives any. */
const QUICK_FILL_MS = 5000

interface Tokens extends HasSetAside {
  left: number
  filledAt: number
  leasedUntil: number
  /** The level after each fill within the refund window, oldest first. */
  fills?: { at: number; level: number }[]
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

    room(limit, { callSize }, moment) {
      const filling = fillingOf(limit)
      const tokens = moment.states.find<Tokens>(filling.key, moment.now)
      if (!tokens || filling.capacity < SMALLEST_LEASED_LIMIT * callSize) return NO_ROOM
      return { permits: tokens.left * LEASE_SHARE, ttlMs: tokens.filledAt + filling.msToGain(1) - moment.now }
    },

    chargeLease(limit, { permits, ttlMs }, moment) {
      change(fillingOf(limit), permits, moment, (tokens) => {
        tokens.left -= permits
        tokens.leasedUntil = Math.max(tokens.leasedUntil, moment.now + ttlMs)
      })
    },

    takeBack: (limit, permits, lentAt, moment) => putBack(fillingOf(limit), permits, lentAt, moment),
    refund: (limit, { count, at }, moment) => putBack(fillingOf(limit), count, at, moment),
    standing: standingTokens(fillingOf),
  }
}

/** The tokens leave the bucket at once, and keep their place in it: no fill can replace them while they may be used. */
function standingTokens<Limit>(fillingOf: (limit: Limit) => Filling): Standing<Limit, Moment> {
  return {
    isLarge(limit, callSize) {
      const { count, capacity, periodMs, msToGain } = fillingOf(limit)
      const isLarge = Math.min(capacity, (count * 1000) / periodMs) >= SMALLEST_STANDING_LIMIT * callSize
      return isLarge && msToGain(capacity) <= QUICK_FILL_MS
    },

    room(limit, { states, now }) {
      const { key, capacity } = fillingOf(limit)
      const tokens = states.find<Tokens>(key, now)
      return tokens ? roomToSetAside(capacity, capacity - tokens.left, setAsideSince(tokens, now)) : 0
    },

    setAside(limit, lease, moment) {
      change(fillingOf(limit), lease.permits, moment, (tokens) => {
        tokens.left -= lease.permits
        tokens.leasedUntil = Math.max(tokens.leasedUntil, lease.until)
        addSetAside(tokens, lease, moment.now)
      })
    },

    settle(limit, lease, unused, moment) {
      change(fillingOf(limit), 0, moment, (tokens) => removeSetAside(tokens, lease, moment.now))
      putBack(fillingOf(limit), unused, lease.at, moment)
    },
  }
}

/** Leaves the bucket as it would be had the tokens never left: those that a fill since would have spilled are gone. */
function putBack(filling: Filling, permits: number, takenAt: number, moment: Moment): void {
  if (moment.now - takenAt > REFUND_WINDOW_MS) return
  change(filling, 0, moment, (tokens) => {
    const since = tokens.fills?.filter(({ at }) => at > takenAt) ?? []
    const returned = Math.min(permits, filling.capacity - Math.max(tokens.left, ...since.map(({ level }) => level)))
    tokens.left += returned
    for (const fill of since) fill.level += returned
  })
}

function noteFill(tokens: Tokens, level: number, now: number): void {
  const fills = tokens.fills?.filter(({ at }) => now - at <= REFUND_WINDOW_MS) ?? []
  const last = fills.at(-1)
  const isSameSlot = last && Math.floor(last.at / FILL_SLOT_MS) === Math.floor(now / FILL_SLOT_MS)
  if (isSameSlot) Object.assign(last, { at: now, level: Math.max(level, last.level) })
  else fills.push({ at: now, level })
  tokens.fills = fills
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
  const remaining = Math.min(capacity - setAsideSince(tokens, now), tokens.left + gained) - count
  if (remaining < 0) {
    const retryInMs = Math.max(1, tokens.filledAt + filling.msToGain(count - tokens.left) - now)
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
    if (gained === 0) return
    tokens.filledAt = filling.stamp(now)
    noteFill(tokens, remaining + count, now)
  })
  return { pass: true, waitMs: 0, remaining }
}

function change(filling: Filling, permits: number, { states, now }: Moment, update: (tokens: Tokens) => void): void {
  const tokens = states.find<Tokens>(filling.key, now)
  if (!tokens) return
  update(tokens)
  const forMs = filling.msToGain(filling.capacity) + setAsideForMs(tokens, now)
  states.spend(filling.key, { permits, limit: filling.capacity, forMs }, now)
}
