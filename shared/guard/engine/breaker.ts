import type { Breaker, Outcome } from './check.ts'
import { ANY_ROOM, type Moment, NO_ROOM, PASS, refusedFor, type Strategy } from './strategy.ts'

/** How long an open breaker that nobody calls is remembered past its retry time. */
const REMEMBERED_OPEN_MS = 10 * 60_000
const REMEMBERED_CLOSED_MS = 10_000

export type Position = 'closed' | 'open' | 'half-open'

export interface BreakerChange {
  at: number
  resource: string
  from: Position
  to: Position
  reason: string
}

interface Circuit {
  position: Position
  retryAt: number
  /** While half-open: when the probe is given up for lost. */
  probeUntil: number
  bucketStart: number
  total: number
  bad: number
  /** For a window of calls: one character each, oldest first, `x` for a bad one. */
  latest: string
}

export interface BreakerMoment extends Moment {
  probeTimeoutMs: number
  onChange(change: BreakerChange): void
}

/** Undefined if the outcome says nothing to this breaker. */
export function isBad({ slowMs }: Breaker, { result, rtMs }: Outcome): boolean | undefined {
  const bad = slowMs === undefined ? result === 'error' : rtMs > slowMs
  return result === 'abandoned' && !bad ? undefined : bad
}

export const breaker: Strategy<Breaker, BreakerMoment> = {
  admit(limit, _count, moment) {
    const { now } = moment
    const circuit = circuitOf(limit, moment)
    if (circuit.position === 'closed') return PASS
    if (circuit.position === 'open' && now < circuit.retryAt) return refusedFor(circuit.retryAt - now)
    if (circuit.position === 'half-open' && now < circuit.probeUntil)
      return { pass: false, retryInMs: 1000, certainForMs: 0 }
    circuit.probeUntil = now + moment.probeTimeoutMs
    move(limit, circuit, 'half-open', 'A call is let through as a probe', moment)
    return { pass: true, waitMs: 0, probe: true }
  },

  room: (limit, _wanted, moment) => (positionOf(limit, moment) === 'closed' ? ANY_ROOM : NO_ROOM),

  record(limit, tally, moment) {
    const calls = tally.breakers[limit.key]
    if (!calls) return
    const circuit = circuitOf(limit, moment)
    count(limit, circuit, calls, moment.now)

    // As in Sentinel, the first call to end decides, even one that was admitted before the breaker opened.
    if (circuit.position === 'half-open' && calls.bad === 0) {
      Object.assign(circuit, { total: 0, bad: 0, latest: '' })
      move(limit, circuit, 'closed', 'The probe succeeded', moment)
    } else if (circuit.position === 'half-open' || (circuit.position === 'closed' && trips(limit, circuit))) {
      const failed = limit.slowMs === undefined ? 'failed' : `took over ${limit.slowMs} ms`
      const subject = circuit.position === 'closed' ? `${circuit.bad} of ${circuit.total} calls` : 'The probe'
      circuit.retryAt = moment.now + limit.openMs
      move(limit, circuit, 'open', `${subject} ${failed}`, moment)
    } else if (circuit.position === 'closed' && 'ms' in limit.window) {
      moment.states.keep(limit.key, limit.window.ms, moment.now)
    }
  },
}

export function positionOf(limit: Breaker, moment: Moment): Position {
  return circuitOf(limit, moment).position
}

export function extendProbe(limit: Breaker, moment: BreakerMoment): void {
  const circuit = circuitOf(limit, moment)
  if (circuit.position !== 'half-open') return
  circuit.probeUntil = moment.now + moment.probeTimeoutMs
  moment.states.keep(limit.key, REMEMBERED_OPEN_MS, moment.now)
}

/** The probe will bring no answer. The retry time is left in the past, so the next call probes. */
export function withdrawProbe(limit: Breaker, moment: BreakerMoment): void {
  const circuit = circuitOf(limit, moment)
  if (circuit.position === 'half-open') move(limit, circuit, 'open', 'The probe did not finish', moment)
}

function circuitOf({ key }: Breaker, { states, now }: Moment): Circuit {
  return (
    states.find<Circuit>(key, now) ??
    states.add<Circuit>(key, {
      position: 'closed',
      retryAt: 0,
      probeUntil: 0,
      bucketStart: 0,
      total: 0,
      bad: 0,
      latest: '',
    })
  )
}

function count({ window }: Breaker, circuit: Circuit, calls: { total: number; bad: number }, now: number): void {
  if ('calls' in window) {
    // A batch larger than the window has lost its order, so it is scaled down with its share of bad calls intact.
    const total = Math.min(calls.total, window.calls)
    const bad = Math.round((calls.bad * total) / calls.total)
    circuit.latest = (circuit.latest + '.'.repeat(total - bad) + 'x'.repeat(bad)).slice(-window.calls)
    circuit.total = circuit.latest.length
    circuit.bad = circuit.latest.replaceAll('.', '').length
    return
  }
  const bucketStart = now - (now % window.ms)
  if (circuit.bucketStart !== bucketStart) Object.assign(circuit, { bucketStart, total: 0, bad: 0 })
  circuit.total += calls.total
  circuit.bad += calls.bad
}

function trips({ measure, threshold, minCalls }: Breaker, { total, bad }: Circuit): boolean {
  if (total < minCalls) return false
  if (measure === 'count') return bad > threshold
  return measure === 'ratio' ? bad / total > threshold : bad / total >= threshold
}

function move(limit: Breaker, circuit: Circuit, to: Position, reason: string, moment: BreakerMoment): void {
  const from = circuit.position
  circuit.position = to
  moment.states.keep(limit.key, to === 'closed' ? REMEMBERED_CLOSED_MS : limit.openMs + REMEMBERED_OPEN_MS, moment.now)
  if (from !== to) moment.onChange({ at: moment.now, resource: limit.resource, from, to, reason })
}
