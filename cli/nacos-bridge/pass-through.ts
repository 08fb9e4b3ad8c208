import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type Server,
  type ServerResponse,
} from 'node:http'
import { MAX_CONNECTIONS } from './grpc-server.ts'
import type { Upstream } from './upstream.ts'

/** Longer than the longest long poll. */
const SILENT_FOR_MS = 120_000

const HOP_BY_HOP = /^(connection|keep-alive|transfer-encoding|upgrade|http2-settings|te|expect|proxy-.*)$/

/** The bridge's HTTP port. Clients log in at the address that they were given, so /nacos/ has to answer there too. */
export function passThrough(upstream: Upstream): Server {
  const server = createServer((incoming, outgoing) => {
    const url = URL.parse(incoming.url ?? '', 'http://bridge')
    if (url?.pathname.startsWith('/nacos/')) pass(upstream, url.pathname + url.search, incoming, outgoing)
    else refuse(outgoing, 404, `The bridge serves only /nacos/. The rest of Breakwater is at ${upstream.origin}.`)
  })
  server.maxConnections = MAX_CONNECTIONS
  return server.setTimeout(SILENT_FOR_MS)
}

function pass(upstream: Upstream, path: string, incoming: IncomingMessage, outgoing: ServerResponse): void {
  const isChunked = 'transfer-encoding' in incoming.headers
  // Node chunks the body of a GET or a DELETE only when told to.
  const headers = { ...endToEnd(incoming.headers), ...(isChunked && { 'transfer-encoding': 'chunked' }) }
  const inner = upstream.request(path, { method: incoming.method, headers })
  inner.on('response', (answer) => {
    outgoing.writeHead(answer.statusCode ?? 502, endToEnd(answer.headers))
    answer.on('error', () => outgoing.destroy()).pipe(outgoing)
  })
  inner.on(
    'error',
    () => outgoing.headersSent || refuse(outgoing, 503, `Breakwater does not answer at ${upstream.origin}.`),
  )
  inner.on('close', () => incoming.unpipe().resume())
  outgoing.on('close', () => outgoing.writableFinished || inner.destroy())
  incoming.pipe(inner)
}

function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_BY_HOP.test(name)))
}

/** In plain text, as Nacos refuses. */
function refuse(outgoing: ServerResponse, status: number, message: string): void {
  outgoing.writeHead(status, { 'content-type': 'text/plain; charset=UTF-8' }).end(message)
}
