import type { WarmUp } from './check.ts'
import { counterAt, passesInPreviousSecond } from './counter.ts'
import type { Moment } from './strategy.ts'

const COLD_FACTOR = 3

interface Coldness {
  /** Pile up while the resource is idle. Above the warning line, more tokens mean a lower rate. */
  tokens: number
  filledAt: number
}

/** The permits per second that a warming rule allows now. The arithmetic, truncations included, is Sentinel's. */
export function warmedRate(count: number, { key, counter, periodSec }: WarmUp, { states, now }: Moment): number {
  const warning = Math.trunc(Math.trunc(periodSec * count) / (COLD_FACTOR - 1))
  const most = warning + Math.trunc((2 * periodSec * count) / (1 + COLD_FACTOR))
  const state = states.find<Coldness>(key, now) ?? states.add<Coldness>(key, { tokens: 0, filledAt: 0 })

  const second = now - (now % 1000)
  if (second > state.filledAt) {
    const previous = passesInPreviousSecond(counterAt(states, counter, now), now)
    const isQuiet = previous < Math.trunc(Math.trunc(count) / COLD_FACTOR)
    if (state.tokens < warning || (state.tokens > warning && isQuiet)) {
      state.tokens = Math.trunc(state.tokens + ((second - state.filledAt) * count) / 1000)
    }
    state.tokens = Math.max(0, Math.min(state.tokens, most) - previous)
    state.filledAt = second
    states.keep(key, periodSec * 1000, now)
  }

  if (state.tokens < warning || most === warning) return count
  const slope = (COLD_FACTOR - 1) / count / (most - warning)
  return nextUp(1 / ((state.tokens - warning) * slope + 1 / count))
}

function nextUp(positive: number): number {
  const bits = new DataView(new ArrayBuffer(8))
  bits.setFloat64(0, positive)
  bits.setBigUint64(0, bits.getBigUint64(0) + 1n)
  return bits.getFloat64(0)
}
