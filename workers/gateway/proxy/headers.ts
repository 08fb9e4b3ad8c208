import { isOwnCookie } from '#shared/http/cookies.ts'
import {
  encodePrincipal,
  OWN_HEADER_PREFIX,
  PRINCIPAL_HEADER,
  type Principal,
  withoutGrants,
} from '#shared/identity/principal.ts'
import { bearerToken, digestOf, MACHINE_TOKEN_PREFIX } from '#shared/identity/secrets.ts'
import { setLines } from '#shared/routing/header-lines.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Settings } from '#shared/routing/settings.ts'

const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(-|$)/

export function traceIdOf(headers: Headers): string | undefined {
  return TRACEPARENT.exec(headers.get('traceparent') ?? '')?.[1]
}

/** The client's headers less what is ours or not to be believed. This comes first, so that no filter can copy them. */
export function outgoingHeaders(request: Incoming, settings: Settings, chosenTokenDigests: Set<string>): Headers {
  const headers = new Headers(request.headers)
  removeHopByHop(headers, settings)
  const isBehindProxy = settings['trusted-proxies']?.matches(request.clientIp)
  removeWhere(
    headers,
    (name) => name === 'expect' || (!isBehindProxy && (name === 'forwarded' || name.startsWith('x-forwarded-'))),
  )
  if (headers.has('traceparent') && !traceIdOf(headers))
    for (const name of ['traceparent', 'tracestate']) headers.delete(name)
  if (request.isWebSocket) headers.set('upgrade', 'websocket')

  const cookies = headers.get('cookie')?.split(';')
  if (cookies?.some(isOwnCookie)) {
    const kept = cookies.filter((cookie) => !isOwnCookie(cookie)).join(';')
    setLines(headers, 'cookie', kept.trim() ? [kept] : [])
  }

  const token = bearerToken(headers)
  const isChosen = token && chosenTokenDigests.size > 0 && chosenTokenDigests.has(digestOf(token))
  if (isChosen || token?.startsWith(MACHINE_TOKEN_PREFIX)) headers.delete('authorization')
  return headers
}

const encoded = new WeakMap<Principal, { whole: string; brief: string }>()

/** Done after every filter has run, so that neither a client nor a filter copying from one can name the caller. */
export function setIdentity(headers: Headers, principal: Principal | undefined, isBound: boolean): void {
  removeWhere(headers, (name) => name.startsWith(OWN_HEADER_PREFIX))
  if (!principal) return
  const forms = encoded.get(principal) ?? {
    whole: encodePrincipal(principal),
    brief: encodePrincipal(withoutGrants(principal)),
  }
  encoded.set(principal, forms)
  headers.set(PRINCIPAL_HEADER, isBound ? forms.whole : forms.brief)
}

/** A copy that filters can change, without what an upstream may not say to the client. */
export function cleanResponse(upstream: Response, settings: Settings): Response {
  const response = new Response(upstream.body, upstream)
  const { headers } = response
  removeHopByHop(headers, settings)
  const cookies = headers.getSetCookie()
  if (cookies.some(isOwnCookie))
    setLines(
      headers,
      'set-cookie',
      cookies.filter((cookie) => !isOwnCookie(cookie)),
    )
  return response
}

function removeHopByHop(headers: Headers, settings: Settings): void {
  for (const name of headers.get('connection')?.match(/[\w-]+/g) ?? []) {
    // A client must not be able to hide its address from the upstream by naming the header here.
    if (!/^(cf-connecting-ip|host|content-length)$/i.test(name)) headers.delete(name)
  }
  for (const name of settings['filter.remove-hop-by-hop.headers']) headers.delete(name)
}

function removeWhere(headers: Headers, test: (name: string) => boolean): void {
  // Some servers read `_` and `-` in a header name alike.
  for (const name of [...headers.keys()]) if (test(name.replaceAll('_', '-'))) headers.delete(name)
}
