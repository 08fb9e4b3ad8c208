import QuickLRU from 'quick-lru'
import { isUnreachableStatus } from '#shared/balancing/endpoint.ts'
import { fetchOverSocket, NotConnected, type SocketRequest } from './socket.ts'

/** A firewall that admits only Cloudflare's proxy may leave a socket waiting, and never refuse it. */
const PATIENCE_MS = 2000

/** Origins that `fetch` reaches and a socket does not, as with any host that Cloudflare proxies. */
const fetchOnly = new QuickLRU<string, true>({ maxSize: 1000, maxAge: 600_000 })

/** Sends over a socket if one can be opened. If not, nothing has been sent, and `otherwise` sends it. */
export async function preferSocket(request: SocketRequest, otherwise: () => Promise<Response>): Promise<Response> {
  const { origin } = new URL(request.url)
  if (fetchOnly.has(origin)) return otherwise()
  try {
    const connectTimeoutMs = Math.min(request.connectTimeoutMs ?? PATIENCE_MS, PATIENCE_MS)
    return await fetchOverSocket({ ...request, connectTimeoutMs })
  } catch (error) {
    if (!(error instanceof NotConnected)) throw error
  }
  const response = await otherwise()
  if (!isUnreachableStatus(response.status)) fetchOnly.set(origin, true)
  return response
}
