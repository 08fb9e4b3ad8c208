import {
  type BreakerChange,
  type BreakerMoment,
  breaker,
  extendProbe,
  isBad,
  isSureToOpen,
  positionOf,
  recordEnded,
  withdrawProbe,
} from './breaker.ts'
import { bucket, refill } from './buckets.ts'
import type { Breaker, Check, Grant, Limit, Limits, Outcome, Pass, Tally, Verdict } from './check.ts'
import { BUCKET_MS, bucketAt, counterAt, currentBucket, untilNextBucket } from './counter.ts'
import { concurrency, qps, watch } from './flow.ts'
import { adaptive, responseTime } from './load.ts'
import { pace, queue } from './queues.ts'
import { MemoryStates, type States } from './states.ts'
import type { Room, Strategy } from './strategy.ts'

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

export interface CellOptions {
  states?: States
  /** Without it a probe may take forever, as in Sentinel. */
  probeTimeoutMs?: number
  onBreakerChange?(change: BreakerChange): void
}

/** Permits charged in advance. */
export interface LeaseCharge extends Room {
  at: number
}

/**
 * The rule engine: decides checks against the state it owns. It is synchronous and is told the time, so the same
 * code runs in a Durable Object, in an isolate that has lost its object, and on the simulator's clock.
 */
export class Cell {
  readonly #base: Omit<BreakerMoment, 'now'>

  constructor({ states = new MemoryStates(), probeTimeoutMs, onBreakerChange }: CellOptions = {}) {
    this.#base = {
      states,
      probeTimeoutMs: probeTimeoutMs ?? Number.POSITIVE_INFINITY,
      onChange: onBreakerChange ?? (() => {}),
    }
  }

  admit(check: Check, count: number, now: number): Verdict {
    const moment = { ...this.#base, now }
    const counters = check.counters.map((key) => counterAt(moment.states, key, now))
    const verdict: Pass = { pass: true, waitMs: 0 }
    const probed: Breaker[] = []

    for (const limit of check.limits) {
      const decision = strategyOf(limit).admit(limit, count, moment)
      if (!decision.pass) {
        for (const earlier of probed) withdrawProbe(earlier, moment)
        return { ...decision, kind: limit.type === 'breaker' ? 'degrade' : check.kind }
      }
      if (decision.probe && limit.type === 'breaker') probed.push(limit)
      Object.assign(verdict, decision, { waitMs: verdict.waitMs + decision.waitMs })
    }

    for (const counter of counters) {
      currentBucket(counter, now).pass += count
      if (check.holdsSlot) counter.inFlight++
    }
    this.#spend(check, count, now)
    return verdict
  }

  /** Uncounts a call that passed here at `at` and was refused by a later check. Its tokens stay spent. */
  revoke(check: Check, count: number, at: number, now: number): void {
    for (const key of check.counters) {
      const charged = bucketAt(counterAt(this.#base.states, key, now), at)
      if (charged) charged.pass = Math.max(0, charged.pass - count)
    }
  }

  /** Gives back the tokens or the turn of a call that should never have been asked about. */
  refund(check: Check, grant: Grant, now: number): void {
    for (const limit of check.limits) strategyOf(limit).refund?.(limit, grant, { ...this.#base, now })
  }

  /** Changes the number of calls in flight: -1 when one ends. */
  occupy(check: Check, change: 1 | -1, now: number): void {
    if (!check.holdsSlot) return
    for (const key of check.counters) {
      const counter = counterAt(this.#base.states, key, now)
      counter.inFlight = Math.max(0, counter.inFlight + change)
    }
  }

  record(check: Check, tally: Tally, now: number): void {
    const moment = { ...this.#base, now }
    for (const key of check.counters) {
      const current = currentBucket(counterAt(moment.states, key, now), now)
      current.success += tally.permits
      current.rtMs += tally.rtMs
    }
    for (const limit of check.limits) strategyOf(limit).record?.(limit, tally, moment)
  }

  /** Shows one breaker calls that ended at `endedAt`. */
  recordEnded(limit: Breaker, tally: Tally, endedAt: number, now: number): void {
    recordEnded(limit, tally, endedAt, { ...this.#base, now })
  }

  isSureToOpen(
    limit: Breaker,
    ended: (Tally & { at: number })[],
    unreportedAt: (at: number) => number,
    now: number,
  ): boolean {
    return isSureToOpen(limit, ended, unreportedAt, { ...this.#base, now })
  }

  /** Charges up to what a caller using `perSecond` permits would need while the lease lasts, in whole calls. */
  chargeLease(
    check: Check,
    perSecond: number,
    callSize: number,
    maxTtlMs: number,
    now: number,
  ): LeaseCharge | undefined {
    const moment = { ...this.#base, now }
    const wantedFor = (ms: number): number => Math.ceil((perSecond * ms) / 1000 / callSize) * callSize
    const wanted = { permits: wantedFor(maxTtlMs), callSize }
    const rooms = check.limits.map((limit) => strategyOf(limit).room(limit, wanted, moment))
    const ttlMs = Math.min(maxTtlMs, ...rooms.map((room) => room.ttlMs))
    const permits = inWholeCalls(Math.min(wantedFor(ttlMs), ...rooms.map((room) => room.permits)), callSize)
    if (permits < 1) return undefined

    const charge = { permits, ttlMs, at: now }
    this.#chargeCounters(check, charge, permits, now)
    this.#spend(check, permits, now)
    for (const limit of check.limits) strategyOf(limit).chargeLease?.(limit, charge, moment)
    return charge
  }

  takeBack(check: Check, charge: LeaseCharge, unused: number, now: number): void {
    this.#chargeCounters(check, charge, -unused, now)
    for (const limit of check.limits) strategyOf(limit).takeBack?.(limit, unused, charge.at, { ...this.#base, now })
  }

  extendProbe(check: Check, now: number): void {
    for (const limit of breakersOf(check)) extendProbe(limit, { ...this.#base, now })
  }

  withdrawProbe(check: Check, now: number): void {
    for (const limit of breakersOf(check)) withdrawProbe(limit, { ...this.#base, now })
  }

  isTripped(check: Check, now: number): boolean {
    return breakersOf(check).some((limit) => !this.isClosed(limit, now))
  }

  isClosed(limit: Breaker, now: number): boolean {
    return positionOf(limit, { ...this.#base, now }) === 'closed'
  }

  #spend({ counters, limits }: Check, permits: number, now: number): void {
    for (const key of counters) {
      let limit = Number.POSITIVE_INFINITY
      for (const each of limits)
        if ((each.type === 'qps' || each.type === 'watch') && each.counter === key) limit = Math.min(limit, each.count)
      this.#base.states.spend(key, { permits, limit, forMs: 3 * BUCKET_MS }, now)
    }
  }

  #chargeCounters(check: Check, charge: LeaseCharge, permits: number, now: number): void {
    for (const key of check.counters) {
      const counter = counterAt(this.#base.states, key, now)
      const charged = permits > 0 ? currentBucket(counter, now) : bucketAt(counter, charge.at)
      if (!charged) continue
      charged.pass = Math.max(0, charged.pass + permits)
      charged.leased += permits
      if (charge.ttlMs > untilNextBucket(charge.at)) charged.lingering += permits
    }
  }
}

/** Whether anything in the check depends on how calls end. */
export function needsOutcomes({ limits }: Check): boolean {
  return limits.some(({ type }) => type === 'breaker' || type === 'response-time' || type === 'adaptive')
}

/** Whether a call takes something that stays spent when a later check refuses it. */
export function spendsTokens({ limits }: Check): boolean {
  return limits.some((limit) => strategyOf(limit).refund)
}

/** Permits that are too few for a call would lie unused. */
export function inWholeCalls(permits: number, callSize: number): number {
  return Math.floor(permits / callSize) * callSize
}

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

function strategyOf(limit: Limit): Strategy<Limit, BreakerMoment> {
  return STRATEGIES[limit.type] as Strategy<Limit, BreakerMoment>
}

export function breakersOf({ limits }: Check): Breaker[] {
  return limits.filter((limit) => limit.type === 'breaker')
}
