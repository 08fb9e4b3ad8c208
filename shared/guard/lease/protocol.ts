import type { Post } from '../../messaging/envelope.ts'
import type { Check, Tally, Verdict } from '../engine/check.ts'

/** The longest a lease lasts. It is also the longest that an isolate can go on unaware of an open breaker. */
export const MAX_LEASE_MS = 750

/** While permits are scarce, a lease covers only this share of its holder's demand, so that all of it is used. */
export const SCARCE_SHARE = 0.5

/** A slot or probe that is not renewed for this long is taken to have died with its isolate. */
export const SLOT_TTL_MS = 10_000
export const SLOT_RENEWAL_MS = 3000

/** What has happened in an isolate since it last wrote. */
export interface Report {
  tally?: Tally
  unused?: { lease: string; permits: number }[]
  /** Calls that passed here and were refused by a later check. `at` is from the reply that passed them. */
  revoked?: { at: number; count: number }[]
  released?: string[]
  renewed?: string[]
  probe?: 'running' | 'lost'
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
  /** Permits that calls have wanted since the last message. A relay sizes its own leases by this. */
  offered: number
}

export interface Lease {
  id: string
  permits: number
  /** Counted from when the message was sent, so no two clocks have to agree. */
  ttlMs: number
  /** The limit is far off: ask for the next lease before this one ends. */
  ample: boolean
  /** Calls are being refused, so a permit that is leased and not used is one that another call went without. */
  scarce: boolean
}

export interface Reply {
  at: number
  verdicts: Verdict[]
  lease?: Lease
  /** A breaker is not closed, so earlier leases must not be used. */
  tripped: boolean
}

/** A message that is lost costs permits, never the limit. */
export interface CellOwner {
  exchange: Post<Message, Reply>
}
