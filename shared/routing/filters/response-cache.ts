import * as z from 'zod'
import { readUpTo } from '../../http/bytes.ts'
import { dataSize, duration } from '../../spring/values.ts'
import type { Exchange } from '../exchange.ts'
import { defineFilter } from '../factory.ts'

/** For all routes together: an isolate has 128 MB. */
const MAX_CACHE_BYTES = 16 * 1024 * 1024
const MAX_ENTRY_BYTES = 1024 * 1024
const ENTRY_OVERHEAD_BYTES = 500

interface Cached {
  status: number
  headers: [string, string][]
  body: Uint8Array
  /** The request headers that the response varies by, and their values. */
  varied: [string, string | null][]
  expiresAt: number
  bytes: number
}

/** Least recently used first. */
const entries = new Map<string, Cached>()
let cachedBytes = 0
let builds = 0

export const localResponseCache = defineFilter({
  name: 'LocalResponseCache',
  shortcut: ['timeToLive', 'size'],
  args: () => z.object({ timeToLive: duration.optional(), size: dataSize.optional() }),
  build({ timeToLive, size }, { settings }) {
    const ttlMs = timeToLive ?? settings['filter.local-response-cache.time-to-live']
    const maxBytes = Math.min(size ?? settings['filter.local-response-cache.size'] ?? MAX_ENTRY_BYTES, MAX_ENTRY_BYTES)
    // Publishing routes builds their filters anew, which leaves the old entries out of reach.
    const build = builds++

    return async (exchange, next) => {
      const { request, outgoing } = exchange
      const wish = request.headers.get('cache-control') ?? ''
      if (
        request.method !== 'GET' ||
        outgoing.body ||
        outgoing.headers.has('upgrade') ||
        /no-store|private/i.test(wish)
      )
        return next(exchange)

      if (exchange.gateway.isRehearsal) return next(exchange)

      const key = keyOf(build, exchange)
      const sent = new Headers(outgoing.headers)
      const hit = /no-cache/i.test(wish) ? undefined : entries.get(key)
      if (hit && hit.expiresAt > Date.now() && hit.varied.every(([name, value]) => sent.get(name) === value)) {
        store(key, hit)
        return replay(hit)
      }

      outgoing.headers.delete('accept-encoding')
      const response = await next(exchange)
      if (!isCacheable(response, maxBytes)) return response
      const body = await readUpTo(response.body, maxBytes)
      if (!(body instanceof Uint8Array)) return new Response(body, response)

      const headers = [...response.headers]
      const varied = (response.headers.get('vary')?.match(/[\w-]+/g) ?? []).map((name): [string, string | null] => [
        name,
        sent.get(name),
      ])
      const bytes = ENTRY_OVERHEAD_BYTES + body.length + key.length + JSON.stringify([headers, varied]).length
      const cached = { status: response.status, headers, body, varied, expiresAt: Date.now() + ttlMs, bytes }
      store(key, cached)
      return replay(cached)
    }
  },
})

/** Everything that says who is asking is in the key, so that nobody is served another's response. */
function keyOf(build: number, { request, principal, outgoing: { path, search, headers } }: Exchange): string {
  return JSON.stringify([
    build,
    request.host,
    request.path,
    path + search,
    principal?.id,
    headers.get('authorization'),
    headers.get('cookie'),
  ])
}

function isCacheable({ status, headers }: Response, maxBytes: number): boolean {
  return (
    (status === 200 || status === 301) &&
    !/no-store|private/i.test(headers.get('cache-control') ?? '') &&
    !headers.get('content-type')?.startsWith('text/event-stream') &&
    !headers.get('vary')?.includes('*') &&
    !headers.has('set-cookie') &&
    !headers.has('content-encoding') &&
    Number(headers.get('content-length')) <= maxBytes
  )
}

function store(key: string, cached: Cached): void {
  cachedBytes += cached.bytes - (entries.get(key)?.bytes ?? 0)
  entries.delete(key)
  entries.set(key, cached)
  for (const [oldest, { bytes }] of entries) {
    if (cachedBytes <= MAX_CACHE_BYTES) break
    entries.delete(oldest)
    cachedBytes -= bytes
  }
}

function replay({ status, headers, body, expiresAt }: Cached): Response {
  const response = new Response(body, { status, headers })
  const kept = response.headers
    .get('cache-control')
    ?.split(/\s*,\s*/)
    .filter((directive) => !/^(max-age|no-cache|must-revalidate)/i.test(directive))
  response.headers.set(
    'cache-control',
    [...(kept ?? []), `max-age=${Math.max(0, Math.round((expiresAt - Date.now()) / 1000))}`].join(', '),
  )
  for (const name of ['pragma', 'expires']) response.headers.delete(name)
  return response
}
