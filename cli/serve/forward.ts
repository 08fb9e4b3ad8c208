import { Agent, type ClientRequest, type IncomingMessage, request, type ServerResponse, STATUS_CODES } from 'node:http'
import { type Duplex, pipeline } from 'node:stream'
import { TLSSocket } from 'node:tls'
import { Problem } from '#shared/base/http/problem.ts'
import { OUR_HEADERS, publicRequestOf, type Site } from './public-request.ts'
import { UploadSocket } from './upload-socket.ts'

/** As on Cloudflare. */
export const MAX_HEADER_BYTES = 128 * 1024

/** Of a body that the gateway did not read, workerd skips this much. Past that, it closes the connection. */
const MAX_SKIPPED_BYTES = 64 * 1024

// workerd closes an idle connection after 5 s, and a request must not be on its way into one just then.
const agent = new Agent({ keepAlive: true, timeout: 2000, maxFreeSockets: 1024 })

const UNAVAILABLE = new Problem('dependency_unavailable', 'The gateway is starting again. Try again shortly.', {
  headers: { 'retry-after': '1' },
})

export interface Gateway extends Site {
  socketPath: string
}

/** Passes a request to the gateway and its answer back, as streams. A client that hangs up ends the call. */
export function forward(incoming: IncomingMessage, outgoing: ServerResponse, gateway: Gateway): void {
  const { 'content-length': length = 0, 'transfer-encoding': encoding } = incoming.headers
  const isSmall = !encoding && Number(length) < MAX_SKIPPED_BYTES
  const inner = send(incoming, gateway, isSmall && agent, ['connection', 'upgrade'])
  inner.on('response', (answer) => {
    outgoing.writeHead(
      answer.statusCode ?? 502,
      answer.statusMessage,
      without(answer.rawHeaders, ['connection', 'transfer-encoding']),
    )
    const hasLength = 'content-length' in answer.headers
    // An event stream may be silent for long. flushHeaders would encode the bytes of a header a second time.
    if (!hasLength) outgoing.write('', 'latin1')
    answer.on('error', () => outgoing.destroy()).pipe(outgoing, { end: false })
    // Node may close the connection when the answer ends, and a client that is still sending would then lose it.
    answer.on('end', () =>
      hasLength && !incoming.complete ? incoming.on('end', () => outgoing.end()) : outgoing.end(),
    )
  })
  inner.on('error', () => outgoing.headersSent || refuse(outgoing, UNAVAILABLE))
  // The gateway may answer while the client is still sending, and a client reads no answer until it has sent all.
  inner.on('close', () => incoming.unpipe().resume())
  outgoing.on('close', () => outgoing.writableFinished || inner.destroy())
  incoming.pipe(inner)
}

/** The same for a request to open a WebSocket. After a 101, the two sockets are joined. */
export function forwardUpgrade(incoming: IncomingMessage, client: Duplex, head: Buffer, gateway: Gateway): void {
  const inner = send(incoming, gateway, false, [])
  const writeHead = ({ statusCode, statusMessage }: IncomingMessage, headers: string[]): void => {
    const lines = headers.map((text, at) => text + (at % 2 ? '\r\n' : ': ')).join('')
    client.write(`HTTP/1.1 ${statusCode} ${statusMessage || STATUS_CODES[statusCode ?? 0]}\r\n${lines}\r\n`, 'latin1')
  }
  inner.on('upgrade', (answer, server, serverHead) => {
    writeHead(answer, answer.rawHeaders)
    client.write(serverHead)
    server.write(head)
    pipeline(client, server, client, () => {})
  })
  inner.on('response', (answer) => {
    writeHead(answer, [...without(answer.rawHeaders, ['connection', 'transfer-encoding']), 'Connection', 'close'])
    pipeline(answer, client, () => client.destroy())
  })
  inner.on('error', () => client.destroy()).end()
  client.on('close', () => inner.destroy())
}

export async function refuse(outgoing: ServerResponse, problem: Problem): Promise<void> {
  const response = problem.toResponse()
  outgoing.writeHead(response.status, Object.fromEntries(response.headers)).end(await response.text())
}

function send(incoming: IncomingMessage, gateway: Gateway, agent: Agent | false, leftOut: string[]): ClientRequest {
  const { method, url: target = '', socket } = incoming
  const arrival = {
    target,
    headers: incoming.headers,
    peer: socket.remoteAddress ?? '',
    isEncrypted: socket instanceof TLSSocket,
  }
  const { url, headers } = publicRequestOf(arrival, gateway)
  // A header that Connection names is for this hop alone. Node has already answered Expect.
  const named = incoming.headers.connection?.toLowerCase().match(/[^\s,]+/g) ?? []
  const forThisHop = [
    ...leftOut,
    'expect',
    ...named.filter((name) => !/^(upgrade|content-length|transfer-encoding)$/.test(name)),
  ]
  const isBodiless = !incoming.headers['content-length'] && !incoming.headers['transfer-encoding']
  return request({
    socketPath: gateway.socketPath,
    ...(agent ? { agent } : { createConnection: () => new UploadSocket().connect(gateway.socketPath) }),
    method,
    path: url,
    maxHeaderSize: MAX_HEADER_BYTES,
    headers: [
      ...Object.entries(headers).flat(),
      ...without(incoming.rawHeaders, [...OUR_HEADERS, ...forThisHop]),
      // Node would send an empty body in chunks, which some upstreams refuse.
      ...(isBodiless && /^(POST|PUT|PATCH)$/.test(method ?? '') ? ['Content-Length', '0'] : []),
    ],
  })
}

/** `raw` alternates names and values. */
function without(raw: string[], names: string[]): string[] {
  return raw.filter((_, at) => !names.includes(raw[at - (at % 2)]?.toLowerCase() ?? ''))
}
