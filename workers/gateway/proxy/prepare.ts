import { LOCATION_HEADER } from '#shared/fleet/protocol.ts'
import { ORIGIN_HEADER } from '#shared/guard/http/origin.ts'
import { Problem } from '#shared/http/problem.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import { refuseDotSegments } from '../matching.ts'
import { uplink } from '../uplink.ts'
import { Draft } from './draft.ts'
import { isFromProxy, removeOwnHeaders, setIdentity } from './headers.ts'

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i
const OWN_SERVICES = /^(merchant|order)$/i

export interface Prepared {
  url: string
  /** What the upstream is to see as `Host`. */
  host: string
  /** Without a body where the method allows none. */
  request: Request
}

/** The finished request. A worker on a binding sees the address that the client used. */
export function prepare(exchange: Exchange, signal?: AbortSignal): Prepared {
  const { request, route, principal, outgoing } = exchange
  const { target, path, search } = outgoing
  // A rewrite can build a dot segment out of parts that were harmless, and fetch would resolve it.
  if (path !== request.path) refuseDotSegments(path)

  const isBound = target.kind !== 'url'
  const origin = isBound ? request.origin : target.origin
  const host = (outgoing.preserveHost && outgoing.headers.get('host')) || origin.slice(origin.indexOf('//') + 2)
  if (outgoing.preserveHost && !HOST.test(host))
    throw new Problem('malformed_host', 'The host for the upstream is not a valid host name.')

  const { method } = request
  const url = (isBound ? `${request.scheme}://${host}` : origin) + path + search
  const isUntouched = outgoing instanceof Draft && outgoing.isUntouched
  const finished = new Request(url, {
    method,
    headers: isUntouched ? request.headers : outgoing.headers,
    body: method === 'GET' || method === 'HEAD' ? null : outgoing.body,
    redirect: 'manual',
    // Otherwise the zone's cache would keep one user's /invoice.pdf for the next.
    cache: isBound ? undefined : 'no-store',
    signal,
  })
  const { headers } = finished
  if (isUntouched) outgoing.clean(headers)
  // Again after the filters, so that one which copies from the client cannot name the caller.
  else removeOwnHeaders(headers)

  const mayBeForwarded = !isUntouched || isFromProxy(request, route.settings)
  addForwardedHeaders(exchange, headers, mayBeForwarded, isBound && !outgoing.preserveHost)
  if (principal && (isBound || route.authenticates))
    setIdentity(headers, principal, target.kind === 'service' && OWN_SERVICES.test(target.name) ? 'whole' : 'brief')
  for (const name in outgoing.ownHeaders) headers.set(name, outgoing.ownHeaders[name] ?? '')
  if (isBound) headers.set(ORIGIN_HEADER, encodeURIComponent(exchange.origin))
  if (isBound && uplink.relay && uplink.location) headers.set(LOCATION_HEADER, uplink.location)
  if (!headers.has('x-request-id')) headers.set('x-request-id', request.id)
  return { url, host, request: finished }
}

/** A worker whose request has the client's own URL is not told its scheme, host and port again. */
function addForwardedHeaders(
  { request, route: { settings }, outgoing: { path } }: Exchange,
  headers: Headers,
  mayBeForwarded: boolean,
  hasClientUrl: boolean,
): void {
  const { scheme, host, clientIp } = request
  const append = (name: string, value: string, separator: string, keeps: boolean, isInUrl: boolean): void => {
    const earlier = mayBeForwarded && headers.get(name)
    if (earlier || !isInUrl) headers.set(name, earlier && keeps ? earlier + separator + value : value)
  }

  if (settings['forwarded.enabled']) {
    const client = clientIp.includes(':') ? `[${clientIp}]` : clientIp
    append(
      'forwarded',
      `proto=${scheme};host="${host.replace(/["\\]/g, '')}";for="${client}"`,
      ', ',
      true,
      hasClientUrl,
    )
  }
  if (!settings['x-forwarded.enabled']) return
  const defaultPort = scheme === 'https' ? '443' : '80'
  const port = /:(\d+)$/.exec(host)?.[1] ?? defaultPort
  const [asked, sent] = [request.path.replace(/\/$/, ''), path.replace(/\/$/, '')]
  const values = {
    for: clientIp,
    proto: scheme,
    port,
    host: port === defaultPort ? host.replace(/:\d+$/, '') : host,
    prefix: asked.endsWith(sent) ? asked.slice(0, asked.length - sent.length) : '',
  }
  for (const { part, name, enabled, keeps, isInUrl } of X_FORWARDED) {
    if (values[part] && settings[enabled]) append(name, values[part], ',', settings[keeps], isInUrl && hasClientUrl)
  }
}

const X_FORWARDED = (['for', 'proto', 'port', 'host', 'prefix'] as const).map((part) => ({
  part,
  name: `x-forwarded-${part}`,
  enabled: `x-forwarded.${part}-enabled` as const,
  keeps: `x-forwarded.${part}-append` as const,
  isInUrl: part !== 'for' && part !== 'prefix',
}))
