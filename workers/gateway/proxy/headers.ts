import { isOwnCookie } from '#shared/http/cookies.ts'
import type { Principal } from '#shared/identity/principal.ts'
import {
  encodePrincipal,
  OWN_HEADER_PREFIX,
  PRINCIPAL_HEADER,
  withoutGrants,
} from '#shared/identity/principal-header.ts'
import { digestOf, MACHINE_TOKEN_PREFIX } from '#shared/identity/secrets.ts'
import { setLines } from '#shared/routing/header-lines.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Settings } from '#shared/routing/settings.ts'

// Each call on a Headers object crosses into the runtime, and costs as much as many lines of this file. So the names
// are read once, and only headers that are there are touched.

const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(-|$)/

// Some servers read `_` and `-` in a header name alike.
const FORWARDED = /^(forwarded$|x[-_]forwarded[-_])/
const OWN = new RegExp(`^${OWN_HEADER_PREFIX.replaceAll('-', '[-_]')}`)

export function traceIdOf(request: Incoming): string | undefined {
  return TRACEPARENT.exec(request.header('traceparent') ?? '')?.[1]
}

/** Takes from a copy of the client's headers what is ours or not to be believed. No filter sees them before this. */
export function cleanRequestHeaders(
  headers: Headers,
  request: Incoming,
  settings: Settings,
  chosenTokenDigests: Set<string>,
): void {
  const { headerNames: names, bearer } = request
  removeHopByHop(headers, names, settings)
  for (const name of names) {
    if (name === 'expect' || OWN.test(name) || (FORWARDED.test(name) && !isFromProxy(request, settings)))
      headers.delete(name)
  }
  if (names.includes('traceparent') && !traceIdOf(request))
    for (const name of ['traceparent', 'tracestate']) headers.delete(name)
  if (request.isWebSocket) headers.set('upgrade', 'websocket')

  const cookies = names.includes('cookie') ? headers.get('cookie')?.split(';') : undefined
  if (cookies?.some(isOwnCookie)) {
    const kept = cookies.filter((cookie) => !isOwnCookie(cookie)).join(';')
    setLines(headers, 'cookie', kept.trim() ? [kept] : [])
  }

  const isChosen = bearer && chosenTokenDigests.size > 0 && chosenTokenDigests.has(digestOf(bearer))
  if (isChosen || bearer?.startsWith(MACHINE_TOKEN_PREFIX)) headers.delete('authorization')
}

export function isFromProxy(request: Incoming, settings: Settings): boolean {
  return !!settings['trusted-proxies']?.matches(request.clientIp)
}

export function removeOwnHeaders(headers: Headers): void {
  for (const name of [...headers.keys()]) if (OWN.test(name)) headers.delete(name)
}

const encoded = { whole: new WeakMap<Principal, string>(), brief: new WeakMap<Principal, string>() }

/** Only Breakwater's own workers get the `whole` principal: its grants and menu run to several kilobytes. */
export function setIdentity(headers: Headers, principal: Principal, form: keyof typeof encoded): void {
  let header = encoded[form].get(principal)
  if (header === undefined) {
    header = encodePrincipal(form === 'whole' ? principal : withoutGrants(principal))
    encoded[form].set(principal, header)
  }
  headers.set(PRINCIPAL_HEADER, header)
}

/** A copy that filters can change, without what an upstream may not say to the client. */
export function cleanResponse(upstream: Response, settings: Settings): Response {
  const response = new Response(upstream.body, upstream)
  const { headers } = response
  const names = [...headers.keys()]
  removeHopByHop(headers, names, settings)
  const cookies = names.includes('set-cookie') ? headers.getSetCookie() : []
  if (cookies.some(isOwnCookie))
    setLines(
      headers,
      'set-cookie',
      cookies.filter((cookie) => !isOwnCookie(cookie)),
    )
  return response
}

function removeHopByHop(headers: Headers, names: string[], settings: Settings): void {
  const named = names.includes('connection') ? headers.get('connection')?.match(/[\w-]+/g) : undefined
  // A client must not be able to hide its address from the upstream by naming the header there.
  const removed = named?.filter((name) => !/^(cf-connecting-ip|host|content-length)$/i.test(name)) ?? []
  for (const list of [removed, settings['filter.remove-hop-by-hop.headers']])
    for (const name of list) if (names.includes(name.toLowerCase())) headers.delete(name)
}
