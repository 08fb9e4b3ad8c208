import type { IncomingHttpHeaders } from 'node:http'
import { isIpAddress, isLoopback } from '#shared/base/http/private-hosts.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { HTTPS_HEADER } from '#shared/contracts/deployment.ts'
import { clientAddressOf, type Range } from './client-address.ts'

/** How the server is reached from outside. */
export interface Site {
  /** The first is the platform's own. */
  origins: URL[]
  proxies: Range[]
  hasCertificate: boolean
}

export interface Arrival {
  target: string
  headers: IncomingHttpHeaders
  peer: string
  isEncrypted: boolean
}

/** The headers that the gateway believes, which only we may set. Miniflare reads `request.cf` from the last. */
export const OUR_HEADERS = ['host', 'cf-connecting-ip', HTTPS_HEADER, 'mf-cf-blob']

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i

/** What Cloudflare's edge would tell the gateway of a request: its public address, and who sent it. */
export function publicRequestOf(arrival: Arrival, site: Site): { url: string; headers: Record<string, string> } {
  const { target, headers, peer } = arrival
  if (!target.startsWith('/')) throw new Problem('malformed_path', 'The request target must be a path.')
  // A load balancer's check over HTTP/1.0 names no host.
  const host = headers.host ?? 'localhost'
  if (!HOST.test(host) || !URL.canParse(`http://${host}`))
    throw new Problem('malformed_host', 'The Host header is not a host name.')

  const { hostname } = new URL(`http://${host}`)
  const named =
    site.origins.find((each) => each.host === host.toLowerCase()) ??
    site.origins.find((each) => each.hostname === hostname && !isMachine(hostname))
  // Anyone can send any Host, so one that the operator did not name never gets into a link or a token.
  const origin = named ?? site.origins[0]
  const scheme = schemeOf(arrival)
  const hasHttps = origin ? origin.protocol === 'https:' : site.hasCertificate
  // A call straight to the plain port gets the public address, and neither a redirect nor HSTS.
  const isDirect = !site.hasCertificate && !scheme && !named
  const isPlain = !hasHttps || (scheme ? scheme === 'http' : site.hasCertificate)
  const forwardedFor = [headers['x-forwarded-for'] ?? []].flat().join() || undefined
  return {
    url: `${isPlain ? 'http' : 'https'}://${origin?.host ?? host}${target}`,
    headers: {
      // Another name is kept for the routes that match on it.
      host: origin && (named || isMachine(hostname)) ? origin.host : host,
      'cf-connecting-ip': clientAddressOf(peer, forwardedFor, site.proxies),
      ...(hasHttps && !isDirect && { [HTTPS_HEADER]: '1' }),
    },
  }
}

function isMachine(hostname: string): boolean {
  return isIpAddress(hostname) || isLoopback(hostname)
}

/** Believed from anyone: a client who lies about it only redirects themselves, or spares themselves a redirect. */
function schemeOf({ headers, isEncrypted }: Arrival): string | undefined {
  return isEncrypted ? 'https' : /^https?\b/.exec(`${headers['x-forwarded-proto']}`.toLowerCase())?.[0]
}
