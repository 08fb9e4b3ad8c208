import { SHOP_SERVICES } from '#shared/balancing/endpoint.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { LOCATION_HEADER } from '#shared/contracts/relay.ts'
import { ORIGIN_HEADER } from '#shared/guard/http/origin.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import { control } from '../control.ts'
import { refuseDotSegments } from '../matching.ts'
import { addForwardedHeaders } from './forwarded.ts'
import { isFromProxy, removeOwnHeaders, setIdentity } from './headers.ts'
import { OutgoingRequest } from './outgoing-request.ts'

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i

export interface Prepared {
  url: string
  /** Set if the upstream is to see a `Host` that a filter chose. */
  chosenHost: string | undefined
  headers: Headers
}

/** The finished request's address and headers. A worker on a binding sees the address that the client used. */
export function prepare(exchange: Exchange): Prepared {
  const { request, route, principal, outgoing } = exchange
  const { target, path, search } = outgoing
  // A rewrite can build a dot segment out of parts that were harmless, and fetch would resolve it.
  if (path !== request.path) refuseDotSegments(path)

  const isBound = target.kind !== 'url'
  const origin = isBound ? request.origin : target.origin
  const chosenHost = outgoing.preserveHost ? hostOf(outgoing.headers, origin) : undefined
  const url = (isBound && chosenHost ? `${request.scheme}://${chosenHost}` : origin) + path + search

  const isUntouched = outgoing instanceof OutgoingRequest && outgoing.isUntouched
  const headers = isUntouched ? outgoing.cleanCopy() : new Headers(outgoing.headers)
  // Again after the filters, so that one which copies from the client cannot name the caller.
  if (!isUntouched) removeOwnHeaders(headers)

  addForwardedHeaders(exchange, headers, !isUntouched || isFromProxy(request, route.settings), isBound && !chosenHost)
  if (principal && (isBound || route.authenticates)) {
    const isShop = target.kind === 'service' && SHOP_SERVICES.includes(target.name.toLowerCase())
    if (!(isShop && principal.issuer)) setIdentity(headers, principal, isShop ? 'whole' : 'brief')
  }
  for (const name in outgoing.ownHeaders) headers.set(name, outgoing.ownHeaders[name] ?? '')
  if (isBound) headers.set(ORIGIN_HEADER, encodeURIComponent(exchange.origin))
  if (isBound && control.relay && control.location) headers.set(LOCATION_HEADER, control.location)
  const mayHaveId = !isUntouched || request.fields.has('x-request-id')
  if (!(mayHaveId && headers.has('x-request-id'))) headers.set('x-request-id', request.id)
  return { url, chosenHost, headers }
}

function hostOf(headers: Headers, origin: string): string {
  const host = headers.get('host') || origin.slice(origin.indexOf('//') + 2)
  if (!HOST.test(host)) throw new Problem('malformed_host', 'The host for the upstream is not a valid host name.')
  return host
}
