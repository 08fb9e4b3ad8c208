import { LOCATION_HEADER } from '#shared/fleet/protocol.ts'
import { ORIGIN_HEADER } from '#shared/guard/http/origin.ts'
import { Problem } from '#shared/http/problem.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import { refuseDotSegments } from '../matching.ts'
import { uplink } from '../uplink.ts'
import { setIdentity } from './headers.ts'

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i

export interface Prepared {
  url: string
  /** What the upstream is to see as `Host`. */
  host: string
  headers: Headers
}

/** The finished request. A worker on a binding sees the address that the client used. */
export function prepare(exchange: Exchange): Prepared {
  const { request, route, principal, outgoing } = exchange
  const { target, path, search, headers } = outgoing
  // A rewrite can build a dot segment out of parts that were harmless, and fetch would resolve it.
  if (path !== request.path) refuseDotSegments(path)

  const isBound = target.kind !== 'url'
  const origin = isBound ? request.origin : target.origin
  const host = (outgoing.preserveHost && headers.get('host')) || origin.slice(origin.indexOf('//') + 2)
  if (outgoing.preserveHost && !HOST.test(host))
    throw new Problem('malformed_host', 'The host for the upstream is not a valid host name.')

  addForwardedHeaders(exchange)
  setIdentity(headers, isBound || route.authenticates ? principal : undefined, isBound)
  for (const [name, value] of Object.entries(outgoing.ownHeaders ?? {})) headers.set(name, value)
  if (isBound) headers.set(ORIGIN_HEADER, encodeURIComponent(exchange.origin))
  if (isBound && uplink.relay && uplink.location) headers.set(LOCATION_HEADER, uplink.location)
  if (!headers.has('x-request-id')) headers.set('x-request-id', request.id)
  return { url: (isBound ? `${request.scheme}://${host}` : origin) + path + search, host, headers }
}

function addForwardedHeaders({ request, route: { settings }, outgoing: { path, headers } }: Exchange): void {
  const { scheme, host, clientIp } = request
  const append = (name: string, value: string, separator: string, keeps: boolean): void => {
    const earlier = keeps && headers.get(name)
    headers.set(name, earlier ? earlier + separator + value : value)
  }

  if (settings['forwarded.enabled']) {
    const client = clientIp.includes(':') ? `[${clientIp}]` : clientIp
    append('forwarded', `proto=${scheme};host="${host.replace(/["\\]/g, '')}";for="${client}"`, ', ', true)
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
  for (const part of ['for', 'proto', 'port', 'host', 'prefix'] as const) {
    if (values[part] && settings[`x-forwarded.${part}-enabled`])
      append(`x-forwarded-${part}`, values[part], ',', settings[`x-forwarded.${part}-append`])
  }
}
