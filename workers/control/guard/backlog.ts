import type { Cell } from '#shared/guard/engine/cell.ts'
import type { Breaker, Check } from '#shared/guard/engine/check.ts'
import { breakersOf } from '#shared/guard/engine/strategies.ts'
import type { Message, Reply, Slice } from '#shared/guard/lease/protocol.ts'
import { MAX_SILENCE_MS } from '#shared/guard/lease/protocol.ts'
import { Timeline } from '#shared/guard/lease/timeline.ts'
import { LeaseHolders } from './lease-holders.ts'
import { STORED_FROM_MS } from './saved-states.ts'

/** Less than the 10 s after which an idle object loses its memory. */
const BEFORE_EVICTION_MS = 8000

interface Pending {
  limit: Breaker
  holders: LeaseHolders
  timeline: Timeline
}

/**
 * Outcomes that an owner's breakers have yet to judge. Bad ones are reported at once and good ones in batches, so
 * the order of arrival would make a service look worse than it is. They are put back in the order in which they
 * ended, and wait until every holder has reported that far, or until the missing reports could change nothing.
 */
export class Backlog {
  readonly #cell: Cell
  readonly #byBreaker = new Map<string, Pending>()
  /** Only for the first moments of this object's life. */
  readonly #senders = new Set<string>()
  #youngUntil: number | undefined
  #hasRestarted = false

  constructor(cell: Cell) {
    this.#cell = cell
  }

  /**
   * When to judge again if no message comes first. Good outcomes open nothing, so they can wait for the next message,
   * unless their window would outlast this object's memory.
   */
  dueAt(now: number): number | undefined {
    const times = this.#byBreaker.values().flatMap(({ limit, holders, timeline }) => {
      if (timeline.hasBad) return [holders.isEmpty ? (this.#youngUntil ?? now) : holders.firstDueAt]
      const isStored = 'ms' in limit.window && limit.window.ms > STORED_FROM_MS
      return isStored && !(holders.isEmpty && timeline.isEmpty) ? [now + BEFORE_EVICTION_MS] : []
    })
    const earliest = Math.min(...times)
    return Number.isFinite(earliest) ? earliest : undefined
  }

  isNearOpening(check: Check, now: number): boolean {
    return breakersOf(check).some((limit) =>
      this.#cell.isNearOpening(limit, this.#pendingOf(limit).timeline.slices, now),
    )
  }

  hear(sender: string, { id, check, report }: Message, now: number): void {
    this.#noticeRestart(sender, !!report.tally, now)
    for (const limit of breakersOf(check)) {
      const pending = this.#pendingOf(limit)
      const slices = pending.holders.hear(sender + id, report, now)
      pending.timeline.add(slices.map((slice) => ({ ...slice, at: Math.min(slice.at, now) })))
      this.#judge(pending, now)
    }
  }

  grant(sender: string, message: Message, reply: Reply, now: number): void {
    for (const limit of breakersOf(message.check))
      this.#pendingOf(limit).holders.grant(sender + message.id, message, reply, now)
  }

  /** For when no message comes: holders that have fallen silent are not waited for any longer. */
  judgeAll(now: number): void {
    for (const [key, pending] of this.#byBreaker) {
      this.#judge(pending, now)
      if (pending.holders.isEmpty && pending.timeline.isEmpty) this.#byBreaker.delete(key)
    }
  }

  #judge({ limit, holders, timeline }: Pending, now: number): void {
    timeline.add(holders.dropSilent(now))
    const knowsHolders = !this.#hasRestarted || now >= (this.#youngUntil ?? 0)
    const completeUntil = knowsHolders ? holders.completeUntil : Number.NEGATIVE_INFINITY
    const record = (slice: Slice): void => {
      timeline.remove(slice)
      this.#cell.recordEnded(limit, slice, slice.at, now)
    }

    for (const slice of timeline.slices) {
      if (slice.at > completeUntil && this.#cell.isClosed(limit, now)) break
      record(slice)
    }
    const waiting = timeline.slices
    const unreportedAt = (at: number): number => (knowsHolders ? holders.unreportedAt(at) : Number.POSITIVE_INFINITY)
    if (this.#cell.isSureToOpen(limit, waiting, unreportedAt, now)) waiting.forEach(record)
  }

  /** Outcomes of calls that this life never admitted mean that others, unknown here, may hold leases too. */
  #noticeRestart(sender: string, hasOutcomes: boolean, now: number): void {
    this.#youngUntil ??= now + MAX_SILENCE_MS
    if (now >= this.#youngUntil) return
    this.#hasRestarted ||= hasOutcomes && !this.#senders.has(sender)
    this.#senders.add(sender)
  }

  #pendingOf(limit: Breaker): Pending {
    const pending = this.#byBreaker.get(limit.key) ?? {
      limit,
      holders: new LeaseHolders([limit.key]),
      timeline: new Timeline(),
    }
    this.#byBreaker.set(limit.key, pending)
    return pending
  }
}
