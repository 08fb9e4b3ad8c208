import type { Check, Tally, Verdict } from '../engine/check.ts'

/** The longest a lease lasts. It is also the longest that an isolate can go on unaware of an open breaker. */
export const MAX_LEASE_MS = 750

/** A slot or probe that is not renewed for this long is taken to have died with its isolate. */
export const SLOT_TTL_MS = 10_000
export const SLOT_RENEWAL_MS = 3000

/** What has happened in an isolate since it last wrote. */
export interface Report {
  tally?: Tally
  unused?: { lease: string; permits: number }[]
  /** Calls that passed here and were refused by a later check. `at` is by the object's clock. */
  revoked?: { at: number; count: number }[]
  released?: string[]
  renewed?: string[]
  probe?: 'running' | 'lost'
}

export interface Message {
  check: Check
  report: Report
  /** Calls that are waiting for a decision. `slot` is the name under which one will be counted as in flight. */
  calls: { count: number; slot?: string }[]
  /** Permits per second that the isolate expects to need. With 0 it gets no lease. */
  demand: number
}

export interface Lease {
  id: string
  permits: number
  /** Counted from when the message was sent, so no two clocks have to agree. */
  ttlMs: number
  /** The limit is far off: ask for the next lease before this one ends. */
  ample: boolean
}

export interface Reply {
  at: number
  verdicts: Verdict[]
  lease?: Lease
  /** A breaker is not closed, so earlier leases must not be used. */
  tripped: boolean
}

/** Whoever owns a cell. An isolate sends each message once; a lost one costs permits, never the limit. */
export interface CellOwner {
  exchange(message: Message): Promise<Reply>
}
