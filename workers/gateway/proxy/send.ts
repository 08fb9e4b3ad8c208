import { Problem } from '#shared/http/problem.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import { logFailure } from '#shared/runtime/log.ts'
import { bindingFor } from './bindings.ts'
import { cleanResponse } from './headers.ts'
import { prepare } from './prepare.ts'
import { fetchOverSocket } from './socket.ts'

/** Sends a request to its upstream. Bodies stream both ways, and a compressed one passes through unread. */
export async function sendUpstream(exchange: Exchange): Promise<Response> {
  const { request, route, outgoing, upstream } = exchange
  const { target, body } = outgoing
  const binding = target.kind === 'service' ? bindingFor(target.name) : undefined
  if (target.kind === 'service' && !binding) throw noInstance(exchange, target.name)

  const { method } = request
  const hasOddBody = body !== null && (method === 'GET' || method === 'HEAD')
  const timeoutMs = Math.min(
    route.responseTimeoutMs ?? Number.POSITIVE_INFINITY,
    outgoing.deadline === undefined ? Number.POSITIVE_INFINITY : outgoing.deadline - Date.now(),
  )
  // Only the wait for the answer's head is limited, so that streams and downloads can run on.
  const timeout = Number.isFinite(timeoutMs) ? new AbortController() : undefined
  const signal = timeout ? AbortSignal.any([timeout.signal, request.raw.signal]) : request.raw.signal
  const { url, host, request: finished } = prepare(exchange, signal)
  const timer = timeout && setTimeout(() => timeout.abort(), timeoutMs)
  if (binding) exchange.gateway.bindingCalls++

  try {
    // fetch can send neither a Host of our choosing nor a GET with a body.
    const needsSocket =
      !binding && !request.isWebSocket && (hasOddBody || (outgoing.preserveHost && host !== new URL(url).host))
    const response = await (needsSocket
      ? fetchOverSocket({
          url,
          host,
          method,
          headers: finished.headers,
          body,
          signal,
          connectTimeoutMs: route.connectTimeoutMs,
        })
      : binding
        ? binding.fetch(finished)
        : fetch(finished))
    upstream.result = response.status
    return cleanResponse(response, route.settings)
  } catch (cause) {
    // Not the upstream's fault, and so nothing that a breaker or a retry should hear of.
    if (request.raw.signal.aborted) throw new Problem('client_gone', 'The client closed the connection.', { cause })
    upstream.result = timeout?.signal.aborted ? 'timeout' : 'unreachable'
    if (upstream.result === 'timeout')
      throw new Problem('upstream_timeout', `The upstream of the route ${route.id} did not answer in time.`)
    logFailure('upstream_failed', cause, { route: route.id, requestId: request.id })
    throw new Problem('upstream_unreachable', `The upstream of the route ${route.id} could not be reached.`, { cause })
  } finally {
    if (timer !== undefined) clearTimeout(timer)
  }
}

export function noInstance({ route, upstream }: Exchange, service: string): Problem {
  upstream.result = 'unreachable'
  const status = route.settings['loadbalancer.use404'] ? 404 : undefined
  return new Problem('no_instance', `The service ${service} has no instance.`, { status })
}
