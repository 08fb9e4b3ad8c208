import type { Tally } from '#shared/guard/engine/check.ts'
import {
  BATCH_MS,
  callSizeOf,
  MAX_LEASE_MS,
  MAX_SILENCE_MS,
  type Message,
  type Reply,
  type Report,
  type Slice,
  TRANSIT_MS,
} from '#shared/guard/lease/protocol.ts'
import { spreadEvenly } from '#shared/guard/lease/timeline.ts'

/** A busy holder whose lease has run out may have this long's calls waiting for the next. */
const WAITING_MS = 300

/** A report that leaves as a standing lease ends arrives as it ends here, since the holder counts from its request. */
const STANDING_GRACE_MS = 200

interface Holder {
  /** Permits that it was given, and has neither reported an outcome for nor handed back. */
  unreported: number
  /** Permits that its calls may be waiting for. They count as ending when they would have without the wait. */
  awaited: number
  callSize: number
  completeUntil: number
  heardAt: number
  lease?: { permits: number; endsAt: number }
  /** When its standing lease ends. It may keep good outcomes to itself until then. */
  standingUntil?: number
  /** The good calls that its silence stands for. Any later message from it takes this back. */
  presumed?: { calls: number; at: number }
}

/** The isolates or relays whose calls may have ended without a word of it here yet. Times are the owner's. */
export class LeaseHolders {
  readonly #breakerKeys: string[]
  readonly #holders = new Map<string, Holder>()

  constructor(breakerKeys: string[]) {
    this.#breakerKeys = breakerKeys
  }

  get isEmpty(): boolean {
    return this.#holders.size === 0
  }

  /** Every call that ended by this time has been reported. */
  get completeUntil(): number {
    let earliest = Number.POSITIVE_INFINITY
    for (const { completeUntil } of this.#holders.values()) earliest = Math.min(earliest, completeUntil)
    return earliest
  }

  /** When the first of them will have been silent for too long. */
  get firstDueAt(): number {
    return this.#holders
      .values()
      .reduce((earliest, holder) => Math.min(earliest, dueAt(holder)), Number.POSITIVE_INFINITY)
  }

  /** The most calls that can have ended by `at` and are not reported. */
  unreportedAt(at: number): number {
    let calls = 0
    for (const { completeUntil, unreported, awaited, callSize } of this.#holders.values())
      if (completeUntil < at) calls += Math.ceil(Math.max(unreported, awaited) / callSize)
    return calls
  }

  /** Returns the report's outcomes. Where it gives no times, they are estimated. */
  hear(name: string, report: Report, now: number): Slice[] {
    const { tally, timeline, completeUntil = now, unused = [], revoked = [] } = report
    const holder = this.#holders.get(name)
    const slices = timeline ?? (tally ? estimateTimes(tally, holder?.lease ? holder.completeUntil : now, now) : [])
    if (!holder) return slices
    if (report.wasAsPresumed) return [...this.#drop(name, holder), ...slices]

    holder.presumed = undefined
    holder.unreported -= tally?.permits ?? 0
    for (const { permits } of unused) holder.unreported -= permits
    for (const { count } of revoked) holder.unreported -= count
    // A relay can be behind by the silence of one of its isolates, but no holder may put judgement off for good.
    holder.completeUntil = Math.max(holder.completeUntil, Math.min(completeUntil, now), now - 2 * MAX_SILENCE_MS)
    holder.heardAt = now
    holder.unreported = Math.max(0, holder.unreported)
    if (holder.unreported + holder.awaited === 0) this.#holders.delete(name)
    return slices
  }

  /** Notes the permits that a reply gives. */
  grant(name: string, message: Message, { verdicts, lease }: Reply, now: number): void {
    const passed = message.calls.reduce((sum, { count }, index) => sum + (verdicts[index]?.pass ? count : 0), 0)
    if (passed === 0 && !lease) return
    const completeUntil = Math.min(now, message.report.completeUntil ?? now)
    const holder = this.#holders.get(name) ?? { unreported: 0, awaited: 0, callSize: 1, completeUntil, heardAt: now }
    holder.unreported += passed + (lease?.permits ?? 0)
    holder.awaited = (message.demand * WAITING_MS) / 1000
    holder.callSize = callSizeOf(message)
    holder.heardAt = now
    if (lease?.standing) {
      holder.lease = undefined
      holder.standingUntil = now + lease.ttlMs
      holder.presumed = { calls: message.standing?.presumedCalls ?? 0, at: now }
    } else if (lease) {
      holder.lease = { permits: lease.permits, endsAt: now + lease.ttlMs }
      holder.standingUntil = undefined
    }
    this.#holders.set(name, holder)
  }

  /** Stops waiting for holders that have fallen silent, and returns the calls that their silence stands for. */
  dropSilent(now: number): Slice[] {
    const presumed: Slice[] = []
    for (const [name, holder] of this.#holders) if (now >= dueAt(holder)) presumed.push(...this.#drop(name, holder))
    return presumed
  }

  /** Bad outcomes are sent at once, so a lease that was never accounted for stands for good ones. */
  #drop(name: string, { unreported, callSize, completeUntil, lease, presumed }: Holder): Slice[] {
    this.#holders.delete(name)
    const good = (permits: number): Tally => {
      const calls = { total: Math.ceil(permits / callSize), bad: 0 }
      return { permits, rtMs: 0, breakers: Object.fromEntries(this.#breakerKeys.map((key) => [key, calls])) }
    }
    if (presumed) return [{ ...good(presumed.calls * callSize), at: presumed.at }]
    if (!lease || lease.endsAt <= completeUntil) return []
    return spreadEvenly(good(Math.min(unreported, lease.permits)), completeUntil, lease.endsAt)
  }
}

function dueAt({ heardAt, lease, standingUntil = 0 }: Holder): number {
  const mayBatch = lease && heardAt < lease.endsAt + BATCH_MS
  return Math.max(heardAt + (mayBatch ? MAX_SILENCE_MS : TRANSIT_MS), standingUntil + STANDING_GRACE_MS)
}

/**
 * The calls ended between the holder's last report and this one. A busy holder writes before its lease ends, so one
 * that did not has gone idle, perhaps straight away. Its good calls are counted at the start too: a breaker that
 * opens a little late does less harm than one that opens on a healthy service.
 */
function estimateTimes(tally: Tally, from: number, now: number): Slice[] {
  const slices = spreadEvenly(tally, from, now)
  const hasGoneIdle = now - from >= MAX_LEASE_MS && Object.values(tally.breakers).every(({ bad }) => bad === 0)
  return hasGoneIdle ? [{ ...tally, permits: 0, rtMs: 0, at: from }, ...slices] : slices
}
