import { type HasSetAside, setAsideSince } from './set-aside.ts'
import type { States } from './states.ts'

/** Sentinel's one-second window is the current bucket and the one before, aligned to the epoch. */
export const BUCKET_MS = 500

export interface Bucket {
  start: number
  pass: number
  /** The part of `pass` that was leased, and not yet given back. */
  leased: number
  /** The part of `leased` that may be used in the next bucket, and so counts for one window more. */
  lingering: number
  /** Permits that holders said their calls had wanted. States stored by the first release lack it. */
  offered?: number
  success: number
  rtMs: number
}

export interface Counter extends HasSetAside {
  /** Oldest first, back to the start of the previous whole second. */
  buckets: Bucket[]
  inFlight: number
}

export function counterAt(states: States, key: string, now: number): Counter {
  return states.find<Counter>(key, now) ?? states.add<Counter>(key, { buckets: [], inFlight: 0 })
}

export function bucketStart(now: number): number {
  return now - (now % BUCKET_MS)
}

export function windowStart(now: number): number {
  return bucketStart(now) - BUCKET_MS
}

export function untilNextBucket(now: number): number {
  return BUCKET_MS - (now % BUCKET_MS)
}

export function bucketAt(counter: Counter, at: number): Bucket | undefined {
  const start = bucketStart(at)
  return counter.buckets.find((bucket) => bucket.start === start)
}

export function currentBucket(counter: Counter, now: number): Bucket {
  const existing = bucketAt(counter, now)
  if (existing) return existing
  const bucket = { start: bucketStart(now), pass: 0, leased: 0, lingering: 0, success: 0, rtMs: 0 }
  counter.buckets = [...counter.buckets.filter(({ start }) => start >= bucket.start - 3 * BUCKET_MS), bucket]
  return bucket
}

export function inWindow(
  counter: Counter,
  field: 'pass' | 'leased' | 'offered' | 'success' | 'rtMs',
  now: number,
): number {
  return (bucketAt(counter, now)?.[field] ?? 0) + (bucketAt(counter, now - BUCKET_MS)?.[field] ?? 0)
}

/** Permits used, or possibly used, in the window that ends with the bucket of `now`. */
export function used(counter: Counter, now: number): number {
  const lingering = bucketAt(counter, now - 2 * BUCKET_MS)?.lingering ?? 0
  return inWindow(counter, 'pass', now) + lingering + setAsideSince(counter, windowStart(now))
}

/** The permits a second that all callers together want. They report in lumps, so the current window may be short of it. */
export function loadOf(counter: Counter, now: number): number {
  return Math.max(inWindow(counter, 'offered', now), inWindow(counter, 'offered', now - BUCKET_MS))
}

export function passesInPreviousSecond(counter: Counter, now: number): number {
  return inWindow(counter, 'pass', now - (now % 1000) - 1)
}

export function averageRtMs(counter: Counter, now: number): number {
  const successes = inWindow(counter, 'success', now)
  return successes === 0 ? 0 : inWindow(counter, 'rtMs', now) / successes
}
