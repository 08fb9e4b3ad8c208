import { log } from '#shared/base/runtime/log.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { lastConfig } from './config.ts'
import { LogSampler } from './log-sampler.ts'
import { traceIdOf } from './proxy/headers.ts'

const successes = new LogSampler()

/**
 * False for a request that the operator's rates leave out. Queries, headers and `;` parts are never logged, because
 * tokens travel there.
 */
export function logAccess(request: Incoming, route: string | undefined, status: number, now: number): boolean {
  const { accessLogRate = 1, errorLogRate = 1, sampleSuccessesAbove } = lastConfig()?.settings ?? {}
  const chosenRate = status >= 500 ? errorLogRate : accessLogRate
  if (chosenRate < 1 && Math.random() >= chosenRate) return false
  const busyRate = status < 400 && sampleSuccessesAbove ? successes.rateFor(sampleSuccessesAbove, now) : 1
  if (Math.random() >= busyRate) return true

  const rate = chosenRate * busyRate
  log('request', {
    requestId: request.id,
    traceId: traceIdOf(request),
    method: request.method,
    path: request.path.replace(/;[^/]*/g, '').slice(0, 200),
    route,
    status,
    elapsedMs: now - request.now,
    sampleRate: rate < 1 ? Number(rate.toPrecision(3)) : undefined,
  })
  return true
}
