/** Calls by the bucket of their time. Each bucket is √2 times as wide as the one before. */
export type Histogram = Record<number, number>

const LAST_BUCKET = 36

export function bucketOf(rtMs: number): number {
  return Math.min(LAST_BUCKET, Math.ceil(2 * Math.log2(Math.max(1, rtMs))))
}

/** The upper edge of the bucket that holds this share of the calls, so at most 42% above the true figure. */
export function percentileMs(histogram: Histogram, share: number): number {
  let ahead = share * Object.values(histogram).reduce((sum, calls) => sum + calls, 0)
  for (const [bucket, calls] of Object.entries(histogram)) {
    ahead -= calls
    if (ahead <= 0) return Math.floor(2 ** (Number(bucket) / 2))
  }
  return 0
}
