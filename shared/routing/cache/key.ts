import { digestOf } from '../../identity/secrets.ts'
import { ASSERTION_HEADER, type Exchange, type FinishedRequest } from '../exchange.ts'

/** An upstream that reads a credential often forgets to name it in `Vary`. */
const CREDENTIAL = /auth|cookie|token|secret|session|key/

/** Everything that says who is asking, and of whom, so that nobody is served another's response. */
export function keyOf(
  { request, route, principal, origin, outgoing }: Exchange,
  { url, hashKey }: FinishedRequest,
): string {
  const { [ASSERTION_HEADER]: _renewedOften, ...ownHeaders } = outgoing.ownHeaders ?? {}
  // A filter sets a header for the upstream to act on, whether or not the upstream says that it did.
  const headers = [...outgoing.headers].filter(
    ([name, value]) => CREDENTIAL.test(name) || value !== request.header(name),
  )
  const asked = [request.scheme, request.host, request.path]
  const destination = [route.set, route.id, outgoing.target, url, outgoing.preserveHost, hashKey]
  return digestOf(JSON.stringify([asked, destination, principal, origin, headers, ownHeaders]))
}

export function variedNamesOf(headers: Headers): string[] {
  return (
    headers
      .get('vary')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? []
  )
}

/** The values of the headers that a response varies by, both as the client sent them and as they go upstream. */
export function variantOf(names: string[], { request }: Exchange, { headers }: FinishedRequest): string {
  const sent = new Map(names.length > 0 ? headers : [])
  return JSON.stringify(names.map((name) => [request.header(name), sent.get(name)]))
}
