import { untilNextBucket } from './counter.ts'
import type { Wanted } from './strategy.ts'

export interface LeaseRequest {
  perSecond: number
  callSize: number
  maxTtlMs: number
  /** How long the holder takes to get a lease. Absent if it cannot keep to a late part. */
  renewalMs?: number
}

/** In whole calls. */
export function permitsFor({ perSecond, callSize }: LeaseRequest, ms: number): number {
  return Math.ceil((perSecond * ms) / 1000 / callSize) * callSize
}

export function wantedBy(request: LeaseRequest, now: number): Wanted {
  const { callSize, maxTtlMs, renewalMs = 0 } = request
  const wanted = { permits: permitsFor(request, maxTtlMs), callSize }
  const bucketMs = untilNextBucket(now)
  const lateMs = Math.min(renewalMs, maxTtlMs - bucketMs)
  if (lateMs <= 0) return wanted
  // Until the reply arrives, the holder lives on the late part of its last lease.
  const early = permitsFor(request, Math.max(1, bucketMs - renewalMs / 2))
  const late = permitsFor(request, lateMs)
  return { ...wanted, overlapping: { permits: early + late, late, ttlMs: bucketMs + lateMs } }
}

/** Permits that are too few for a call would lie unused. */
export function inWholeCalls(permits: number, callSize: number): number {
  return Math.floor(permits / callSize) * callSize
}
