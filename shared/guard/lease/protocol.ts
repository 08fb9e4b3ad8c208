import type { SendBatch } from '../../rpc/batch.ts'
import type { Check, Grant, Tally, Verdict } from '../engine/check.ts'

/** The longest that a busy isolate's lease lasts, and so the longest that it can go on unaware of an open breaker. */
export const MAX_LEASE_MS = 750

/** The same for a quiet isolate, whose lease is a standing one. */
export const STANDING_LEASE_MS = 2000

/** What is not urgent waits for a message that is going anyway, until this long after the last. */
export const BATCH_MS = MAX_LEASE_MS + 50

/** How long a report can be on its way: the gap between batches, the trip, and being sent a second time. */
export const TRANSIT_MS = 700

/** A holder with something to report is heard from within this time of its last message. */
export const MAX_SILENCE_MS = BATCH_MS + TRANSIT_MS

/** While permits are scarce, a lease covers only this share of its holder's demand, so that all of it is used. */
export const SCARCE_SHARE = 0.5

/** A slot or probe that is not renewed for this long is taken to have died with its isolate. */
export const SLOT_TTL_MS = 10_000
export const SLOT_RENEWAL_MS = 3000

/** Calls that ended close together, the last of them at `at` by the owner's clock. */
export interface Slice extends Tally {
  at: number
}

/** What has happened in an isolate since it last wrote. A worker built with an earlier package sends fewer fields. */
export interface Report {
  tally?: Tally
  /** For breakers: the same calls as in `tally`, by when they ended. */
  timeline?: Slice[]
  /** For breakers: every call that ended by this time, on the owner's clock, has now been reported. */
  completeUntil?: number
  unused?: { lease: string; permits: number }[]
  /** Calls that passed here and were refused by a later check. `at` is from the reply that passed them. */
  revoked?: { at: number; count: number }[]
  /** Calls that passed here and should never have been asked about. Their tokens and turns go back. */
  refunded?: Grant[]
  released?: string[]
  renewed?: string[]
  probe?: 'running' | 'lost'
  /** Its last standing lease ended as the owner was told to presume, so those outcomes were left out. */
  wasAsPresumed?: boolean
}

export interface Message {
  cell: string
  /** The same in all messages with an equal check. */
  id: string
  check: Check
  /** How long a relay is to wait for the owner. */
  deadlineMs: number
  report: Report
  /** Calls that are waiting for a decision. `slot` is the name under which one will be counted as in flight. */
  calls: { count: number; slot?: string }[]
  /** Permits per second that the isolate expects to need. With 0 it gets no lease. */
  demand: number
  /**
   * A quiet isolate asks for a standing lease of `permits`. If it says nothing by the end of that lease, the owner is
   * to presume that `presumedCalls` calls have ended well, which saves the usual case a message.
   */
  standing?: { permits: number; presumedCalls: number }
  /** How long it takes to get a lease. The first release does not say, and cannot keep to a lease's `late` part. */
  renewalMs?: number
  /** Permits that calls have wanted since the last message. A relay sizes its own leases by this. */
  offered: number
  /** The permits that each call takes, going by the latest. */
  callSize?: number
  /** The sender wants to know whether the owner answers, so a relay must not answer for it. */
  isPing?: boolean
}

/** A lease holds permits for a whole number of such calls. */
export function callSizeOf({ callSize, calls }: Message): number {
  return Math.max(1, callSize ?? calls.at(-1)?.count ?? 1)
}

export interface Lease {
  id: string
  permits: number
  /** Counted from when the message was sent, so no two clocks have to agree. */
  ttlMs: number
  /** Once `afterMs` have gone by the bucket has ended, and only so many more may be used until the next lease comes. */
  late?: {
    afterMs: number
    permits: number
    /** A relay says when it will fetch its own next lease, since to ask it sooner is of no use. */
    renewAfterMs?: number
  }
  /** The limit is far off: ask for the next lease before this one ends. */
  ample: boolean
  /** Calls are being refused, so a permit that is leased and not used is one that another call went without. */
  scarce: boolean
  /** It is set aside from the limit, and is returned only once, whole, with whatever is unused. */
  standing?: boolean
}

export interface Reply {
  at: number
  /** The owner's clock as the reply leaves, if the sender knows it. */
  now?: number
  verdicts: Verdict[]
  lease?: Lease
  /** A breaker is not closed, so earlier leases must not be used. */
  tripped: boolean
}

/** A message that is lost costs permits, never the limit. */
export interface CellOwner {
  exchange: SendBatch<Message, Reply>
}
