import { Problem } from '#shared/http/problem.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import { logFailure } from '#shared/runtime/log.ts'
import { bindingFor } from './bindings.ts'
import { cleanResponse } from './headers.ts'
import { type Prepared, prepare } from './prepare.ts'
import { fetchOverSocket } from './socket.ts'

/** Sends a request to its upstream. Bodies stream both ways, and a compressed one passes through unread. */
export async function sendUpstream(exchange: Exchange): Promise<Response> {
  const { request, route, outgoing, upstream } = exchange
  const { target } = outgoing
  const binding = target.kind === 'service' ? bindingFor(target.name) : undefined
  if (target.kind === 'service' && !binding) throw noInstance(exchange, target.name)

  const timeoutMs = Math.min(
    route.responseTimeoutMs ?? Number.POSITIVE_INFINITY,
    outgoing.deadline === undefined ? Number.POSITIVE_INFINITY : outgoing.deadline - Date.now(),
  )
  // Only the wait for the answer's head is limited, so that streams and downloads can run on.
  const timeout = Number.isFinite(timeoutMs) ? new AbortController() : undefined
  const signal = timeout ? AbortSignal.any([timeout.signal, request.signal]) : request.signal
  const prepared = prepare(exchange)
  const timer = timeout && setTimeout(() => timeout.abort(), timeoutMs)
  if (binding) exchange.gateway.bindingCalls++

  try {
    const response = await transmit(exchange, prepared, binding, signal)
    upstream.result = response.status
    return cleanResponse(response, route.settings)
  } catch (cause) {
    // Not the upstream's fault, and so nothing that a breaker or a retry should hear of.
    if (request.signal.aborted) throw new Problem('client_gone', 'The client closed the connection.', { cause })
    upstream.result = timeout?.signal.aborted ? 'timeout' : 'unreachable'
    if (upstream.result === 'timeout')
      throw new Problem('upstream_timeout', `The upstream of the route ${route.id} did not answer in time.`)
    logFailure('upstream_failed', cause, { route: route.id, requestId: request.id })
    throw new Problem('upstream_unreachable', `The upstream of the route ${route.id} could not be reached.`, { cause })
  } finally {
    if (timer !== undefined) clearTimeout(timer)
  }
}

function transmit(
  { request, route, outgoing }: Exchange,
  { url, chosenHost, headers }: Prepared,
  binding: Fetcher | undefined,
  signal: AbortSignal,
): Promise<Response> {
  const { method } = request
  const body = method === 'GET' || method === 'HEAD' ? null : outgoing.body
  if (binding) return binding.fetch(url, { method, headers, body, signal, redirect: 'manual' })

  // fetch can send neither a Host of our choosing nor a GET with a body.
  if (!request.isWebSocket && (body !== outgoing.body || (chosenHost && chosenHost !== new URL(url).host))) {
    const { connectTimeoutMs } = route
    const host = chosenHost ?? new URL(url).host
    return fetchOverSocket({
      url,
      host,
      method,
      headers,
      body: outgoing.body,
      signal,
      connectTimeoutMs,
    })
  }
  // Without no-store, the zone's cache would keep one user's /invoice.pdf for the next.
  return fetch(url, { method, headers, body, signal, redirect: 'manual', cache: 'no-store' })
}

export function noInstance({ route, upstream }: Exchange, service: string): Problem {
  upstream.result = 'unreachable'
  const status = route.settings['loadbalancer.use404'] ? 404 : undefined
  return new Problem('no_instance', `The service ${service} has no instance.`, { status })
}
