import { discard } from './bytes.ts'
import { problemResponse } from './problem.ts'

// `fetch` can return a status above 599, and a worker can hand that response on as it is. But no response can be made
// with such a status, so it cannot be copied or changed. Until it leaves the gateway, a 502 stands in for it.

const STATUS_HEADER = 'x-breakwater-upstream-status'
const OF_THE_BODY = /^(content-|etag$|last-modified$|cache-control$|expires$)/

const originals = new WeakMap<Response, Response>()

export function isUnusualStatus(status: number): boolean {
  return status > 599
}

/** A response from its parts, or a stand-in if its status is one that cannot be made. */
export function responseOf(body: BodyInit | null, init: ResponseInit & { status: number }): Response {
  if (!isUnusualStatus(init.status)) return new Response(body, init)
  const standIn = new Response(body, { ...init, status: 502, statusText: undefined })
  standIn.headers.set(STATUS_HEADER, `${init.status}`)
  return standIn
}

/** The response, or a stand-in that can be copied and changed. */
export function withUsualStatus(response: Response): Response {
  const { status } = response
  if (!isUnusualStatus(status)) return response
  const standIn = responseOf(response.body, { status, headers: response.headers })
  originals.set(standIn, response)
  return standIn
}

/** The response's status, or the one that it stands in for. */
export function realStatusOf({ status, headers }: Response): number {
  const named = status === 502 ? Number(headers.get(STATUS_HEADER)) : status
  return isUnusualStatus(named) ? named : status
}

/** A copy under another status, which stands in for nothing. */
export function withStatus({ headers }: Response, body: BodyInit | null, status: number): Response {
  const response = new Response(body, { status, headers })
  response.headers.delete(STATUS_HEADER)
  return response
}

/** For a stand-in, the original if nothing was changed, and otherwise a problem that names the status. */
export function withoutStandIn(response: Response): Response {
  const status = realStatusOf(response)
  if (!isUnusualStatus(status)) return response
  const original = originals.get(response)
  const headers = [...response.headers].filter(([name]) => name !== STATUS_HEADER)
  const isUnread = original && !original.bodyUsed && !original.body?.locked
  if (isUnread && JSON.stringify(headers) === JSON.stringify([...original.headers])) return original

  void discard(response.body)
  const problem = problemResponse(
    'upstream_failed',
    `The upstream answered ${status}. A status above 599 cannot be passed on by this route. SetStatus can replace it.`,
    { members: { upstreamStatus: status } },
  )
  // The others are kept, CORS's among them, so that a page can read this.
  for (const [name, value] of headers) if (!OF_THE_BODY.test(name)) problem.headers.append(name, value)
  return problem
}
