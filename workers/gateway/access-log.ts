import { log } from '#shared/base/runtime/log.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { lastConfig } from './config.ts'
import { traceIdOf } from './proxy/headers.ts'

/** False for a request outside the sample. Queries, headers and `;` parts are left out: tokens travel there. */
export function logAccess(request: Incoming, route: string | undefined, status: number): boolean {
  const { accessLogRate = 1, errorLogRate = 1 } = lastConfig()?.settings ?? {}
  const rate = status >= 500 ? errorLogRate : accessLogRate
  if (Math.random() >= rate) return false
  log('request', {
    requestId: request.id,
    traceId: traceIdOf(request),
    method: request.method,
    path: request.path.replace(/;[^/]*/g, '').slice(0, 200),
    route,
    status,
    elapsedMs: Date.now() - request.now,
    sampleRate: rate < 1 ? rate : undefined,
  })
  return true
}
