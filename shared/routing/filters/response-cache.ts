import * as z from 'zod'
import { dataSize, duration } from '../../formats/spring/values.ts'
import { bufferAnswer } from '../buffering.ts'
import { keyOf, variantOf, variedNamesOf } from '../cache/key.ts'
import { type Cached, lookUp, store } from '../cache/store.ts'
import type { Exchange, FinishedRequest, Next, UpstreamCache } from '../exchange.ts'
import { defineFilter } from '../factory.ts'

const MAX_ENTRY_BYTES = 1024 * 1024

interface Policy {
  /** Publishing routes builds their filters anew, which leaves the old entries out of reach. */
  build: number
  ttlMs: number
  maxBytes: number
}

let builds = 0

/**
 * Any later filter, or a route that the request is forwarded to, may be what tells callers apart or turns one away. So
 * the cache stands in for the upstream alone, wherever it is listed, and every filter runs for every request.
 */
export const localResponseCache = defineFilter({
  name: 'LocalResponseCache',
  shortcut: ['timeToLive', 'size'],
  args: () => z.object({ timeToLive: duration.optional(), size: dataSize.optional() }),
  build({ timeToLive, size }, { settings }) {
    const policy = {
      build: builds++,
      ttlMs: timeToLive ?? settings['filter.local-response-cache.time-to-live'],
      maxBytes: Math.min(size ?? settings['filter.local-response-cache.size'] ?? MAX_ENTRY_BYTES, MAX_ENTRY_BYTES),
    }
    return async (exchange, next) => {
      const { request, outgoing } = exchange
      if (
        request.method !== 'GET' ||
        outgoing.body ||
        outgoing.headers.has('upgrade') ||
        forbidsCaching(request.headers)
      )
        return next(exchange)

      const use = new CacheUse(policy)
      outgoing.cache = use
      outgoing.headers.delete('accept-encoding')
      return use.finish(await next(exchange))
    }
  },
})

/** One request's use of the cache. */
class CacheUse implements UpstreamCache {
  readonly #policy: Policy
  /** The answer that the filters were last given, if it is in the cache or may go there. */
  #answer: { expiresAt: number; keep?(alsoVaried: string[]): void } | undefined

  constructor(policy: Policy) {
    this.#policy = policy
  }

  async answer(exchange: Exchange, finished: FinishedRequest, send: Next): Promise<Response> {
    const { build, ttlMs, maxBytes } = this.#policy
    this.#answer = undefined
    const key = `${build} ${keyOf(exchange, finished)}`
    const wantsFresh = /no-cache/i.test(exchange.request.header('cache-control') ?? '')
    const hit = wantsFresh ? undefined : lookUp(key, Date.now())
    if (hit && hit.variant === variantOf(hit.varied, exchange, finished)) {
      this.#answer = { expiresAt: hit.expiresAt }
      return replay(hit)
    }

    const response = await send(exchange)
    if (!isCacheable(response, maxBytes)) return response
    const body = await bufferAnswer(exchange, response, maxBytes)
    if (!(body instanceof Uint8Array)) return new Response(body, response)

    const answer = { status: response.status, headers: new Headers(response.headers), body }
    const expiresAt = Date.now() + ttlMs
    const keep = (alsoVaried: string[]): void => {
      const varied = [...new Set([...variedNamesOf(answer.headers), ...alsoVaried])]
      store(key, { ...answer, varied, variant: variantOf(varied, exchange, finished), expiresAt })
    }
    this.#answer = { expiresAt, keep }
    return replay(answer)
  }

  /** Takes the response as the later filters left it. They too can forbid caching it, or add to its `Vary`. */
  finish(response: Response): Response {
    const answer = this.#answer
    if (!answer || !isCacheable(response, this.#policy.maxBytes)) return response
    answer.keep?.(variedNamesOf(response.headers))
    setMaxAge(response.headers, Math.max(0, Math.round((answer.expiresAt - Date.now()) / 1000)))
    return response
  }
}

function forbidsCaching(headers: Headers): boolean {
  return /no-store|private/i.test(headers.get('cache-control') ?? '')
}

function isCacheable({ status, headers }: Response, maxBytes: number): boolean {
  return (
    (status === 200 || status === 301) &&
    !forbidsCaching(headers) &&
    !headers.get('content-type')?.startsWith('text/event-stream') &&
    !headers.get('vary')?.includes('*') &&
    !headers.has('set-cookie') &&
    !headers.has('content-encoding') &&
    Number(headers.get('content-length')) <= maxBytes
  )
}

function replay({ status, headers, body }: Pick<Cached, 'status' | 'headers' | 'body'>): Response {
  return new Response(body, { status, headers })
}

function setMaxAge(headers: Headers, seconds: number): void {
  const kept = headers
    .get('cache-control')
    ?.split(/\s*,\s*/)
    .filter((directive) => !/^(max-age|no-cache|must-revalidate)/i.test(directive))
  headers.set('cache-control', [...(kept ?? []), `max-age=${seconds}`].join(', '))
  for (const name of ['pragma', 'expires']) headers.delete(name)
}
