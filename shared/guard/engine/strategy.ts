import type { Grant, Pass, Refusal, Tally } from './check.ts'
import type { SetAside } from './set-aside.ts'
import type { States } from './states.ts'

/** A limit of fewer calls than this is never leased, so each call gets exactly Sentinel's decision. */
export const SMALLEST_LEASED_LIMIT = 20

/** One lease takes at most this share of what is left, so that a busy isolate cannot starve the rest. */
export const LEASE_SHARE = 1 / 4

/** While leased permits may still come back, a refusal holds only this long. */
export const REFUND_POLL_MS = 100

/** How long after permits were given out they are still taken back. */
export const REFUND_WINDOW_MS = 5000

export interface Moment {
  states: States
  now: number
}

/** What a caller would like to lease: at most `permits`, for calls that take `callSize` each. */
export interface Wanted {
  permits: number
  callSize: number
  /** A smaller lease with a late part, which would also do. */
  overlapping?: Room
}

/** The most that may be leased, and for how long. */
export interface Room {
  permits: number
  ttlMs: number
  /** If set, no more than this many may be used after the current bucket. */
  late?: number
}

export const NO_ROOM: Room = { permits: 0, ttlMs: 0 }
export const ANY_ROOM: Room = { permits: Number.POSITIVE_INFINITY, ttlMs: Number.POSITIVE_INFINITY }

export type Decision = Pass | Omit<Refusal, 'kind'>

export const PASS: Pass = { pass: true, waitMs: 0 }

/** A refusal that no other caller can lift before `ms` have gone by. */
export function refusedFor(ms: number, quota?: Refusal['quota']): Decision {
  return { pass: false, retryInMs: ms, certainForMs: ms, quota }
}

/** A refusal that waiting will not cure: the call asks for more than the limit ever allows. */
export function refusedForGood(quota?: Refusal['quota']): Decision {
  return { pass: false, certainForMs: 1000, quota }
}

/** How a limit gives standing leases, which outlast its windows and so are set aside from each one that they touch. */
export interface Standing<Limit, When extends Moment> {
  /** Whether the limit is so large that a few permits make no difference to it. */
  isLarge(limit: Limit, callSize: number): boolean
  room(limit: Limit, moment: When): number
  /** These two are for limits that keep their own stock of permits. */
  setAside?(limit: Limit, lease: SetAside, moment: When): void
  settle?(limit: Limit, lease: SetAside & { at: number }, unused: number, moment: When): void
}

/** How one type of limit behaves. */
export interface Strategy<Limit, When extends Moment = Moment> {
  /** Decides a call of `count` permits. What it takes stays taken even if a later limit refuses. */
  admit(limit: Limit, count: number, moment: When): Decision
  room(limit: Limit, wanted: Wanted, moment: When): Room
  /** Takes leased permits, for limits that keep their own stock of them. */
  chargeLease?(limit: Limit, lease: Room, moment: When): void
  takeBack?(limit: Limit, permits: number, lentAt: number, moment: When): void
  /** Undoes `admit`, as far as that lets no more through than the limit allows. */
  refund?(limit: Limit, grant: Grant, moment: When): void
  record?(limit: Limit, tally: Tally, moment: When): void
  standing?: Standing<Limit, When>
}
