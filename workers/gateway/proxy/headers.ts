import { isOwnCookie } from '#shared/http/cookies.ts'
import { encodePrincipal, OWN_HEADER_PREFIX, PRINCIPAL_HEADER, type Principal } from '#shared/identity/principal.ts'
import { bearerToken, digestOf, MACHINE_TOKEN_PREFIX } from '#shared/identity/secrets.ts'
import type { Incoming } from '#shared/routing/incoming.ts'

const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'transfer-encoding',
  'te',
  'trailer',
  'upgrade',
  'proxy-authorization',
  'proxy-authenticate',
  'x-application-context',
]

/** The client's headers less what is ours. This is done before any filter runs, so that none can copy a secret. */
export function outgoingHeaders({ headers: incoming }: Incoming, chosenTokenDigests: Set<string>): Headers {
  const headers = new Headers(incoming)
  removeHopByHop(headers)

  const cookies = headers.get('cookie')?.split(';')
  if (cookies?.some(isOwnCookie)) {
    const kept = cookies.filter((cookie) => !isOwnCookie(cookie)).join(';')
    if (kept.trim()) headers.set('cookie', kept)
    else headers.delete('cookie')
  }

  const token = bearerToken(headers)
  const isMachineToken =
    token?.startsWith(MACHINE_TOKEN_PREFIX) ||
    (token && chosenTokenDigests.size > 0 && chosenTokenDigests.has(digestOf(token)))
  if (isMachineToken) headers.delete('authorization')
  return headers
}

/** Done after every filter has run, so that neither a client nor a filter copying from one can name the caller. */
export function setIdentity(headers: Headers, principal: Principal | undefined): void {
  // Some servers read `_` and `-` in a header name alike.
  const forged = [...headers.keys()].filter((name) => name.replaceAll('_', '-').startsWith(OWN_HEADER_PREFIX))
  for (const name of forged) headers.delete(name)
  if (principal) headers.set(PRINCIPAL_HEADER, encodePrincipal(principal))
}

/** A copy that filters can change, without what an upstream may not say to the client. */
export function cleanResponse(upstream: Response): Response {
  const response = new Response(upstream.body, upstream)
  const { headers } = response
  removeHopByHop(headers)
  const cookies = headers.getSetCookie()
  if (cookies.some(isOwnCookie)) {
    headers.delete('set-cookie')
    for (const cookie of cookies) if (!isOwnCookie(cookie)) headers.append('set-cookie', cookie)
  }
  return response
}

function removeHopByHop(headers: Headers): void {
  for (const name of headers.get('connection')?.match(/[\w-]+/g) ?? []) headers.delete(name)
  for (const name of HOP_BY_HOP) headers.delete(name)
}
