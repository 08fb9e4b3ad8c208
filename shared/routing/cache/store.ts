/** For all routes together: an isolate has 128 MB. */
const MAX_CACHE_BYTES = 16 * 1024 * 1024
const ENTRY_OVERHEAD_BYTES = 500

/** An upstream's answer, before any filter has changed it. */
export interface Cached {
  status: number
  headers: Headers
  body: Uint8Array
  /** The request headers that it varies by, and their values. */
  varied: string[]
  variant: string
  expiresAt: number
}

/** Least recently used first. */
const entries = new Map<string, { cached: Cached; bytes: number }>()
let cachedBytes = 0

export function lookUp(key: string, now: number): Cached | undefined {
  const entry = entries.get(key)
  if (!entry || entry.cached.expiresAt <= now) return undefined
  entries.delete(key)
  entries.set(key, entry)
  return entry.cached
}

export function store(key: string, cached: Cached): void {
  const { body, headers, varied, variant } = cached
  const bytes = ENTRY_OVERHEAD_BYTES + body.length + JSON.stringify([[...headers], varied, variant]).length
  cachedBytes += bytes - (entries.get(key)?.bytes ?? 0)
  entries.delete(key)
  entries.set(key, { cached, bytes })
  for (const [oldest, entry] of entries) {
    if (cachedBytes <= MAX_CACHE_BYTES) break
    entries.delete(oldest)
    cachedBytes -= entry.bytes
  }
}
