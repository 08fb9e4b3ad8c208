import { Problem } from '../base/http/problem.ts'
import { logFailure } from '../base/runtime/log.ts'
import type { Exchange } from './exchange.ts'

/** Records that the connection to an upstream failed, and gives the problem to throw. */
export function upstreamFailure({ request, route, upstream }: Exchange, what: string, cause: unknown): Problem {
  // Not the upstream's fault, and so nothing that a breaker or a retry should hear of.
  if (request.signal.aborted) return new Problem('client_gone', 'The client closed the connection.', { cause })
  upstream.result = 'unreachable'
  logFailure('upstream_failed', cause, { route: route.id, requestId: request.id })
  return new Problem('upstream_unreachable', `The upstream of the route ${route.id} ${what}.`, { cause })
}
