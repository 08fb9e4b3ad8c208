import { connect } from 'cloudflare:sockets'
import { HTTPParser } from 'http-parser-js'
import { responseOf } from '#shared/base/http/unusual-status.ts'
import { withDeadline } from '#shared/base/time/deadline.ts'
import { privateNetworkFor } from '#shared/sdk/deployment/private-network.ts'

const DEFAULT_CONNECT_TIMEOUT_MS = 30_000
// No compression is asked for: fetch would undo it for a filter that reads the body, and a socket does not.
const LEFT_OUT = ['host', 'connection', 'content-length', 'transfer-encoding', 'accept-encoding']

// A character for each byte. The parser's default drops the top bit, which turns some bytes into line breaks.
HTTPParser.encoding = 'latin1'

/** No connection was made, so nothing was sent. */
export class NotConnected extends Error {}

export interface SocketRequest {
  url: string
  host: string
  method: string
  headers: Headers
  body: ReadableStream<Uint8Array> | Uint8Array | null
  signal: AbortSignal
  connectTimeoutMs?: number
}

/** One HTTP/1.1 exchange on a connection of its own. Cloudflare does not let a socket reach a host that it proxies. */
export async function fetchOverSocket(request: SocketRequest): Promise<Response> {
  const { hostname, port, protocol } = new URL(request.url)
  const isSecure = protocol === 'https:'
  const address = { hostname, port: Number(port) || (isSecure ? 443 : 80) }
  const options = { secureTransport: isSecure ? 'on' : 'off', allowHalfOpen: true }
  const socket = privateNetworkFor(request.url)?.connect(address, options) ?? connect(address, options)
  const close = (): void => void socket.close().catch(() => {})
  const aborted = new Promise<never>((_resolve, reject) =>
    request.signal.addEventListener('abort', () => reject(request.signal.reason)),
  )
  aborted.catch(close)
  socket.closed.catch(() => {})

  try {
    const opened = withDeadline(request.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS, socket.opened).catch(
      (cause: unknown) =>
        Promise.reject(new NotConnected(cause instanceof Error ? cause.message : `${cause}`, { cause })),
    )
    await Promise.race([opened, aborted])
    // Not awaited: an upstream may answer, and close, before it has read the whole request.
    write(socket.writable.getWriter(), request).catch(() => {})
    return await Promise.race([read(socket.readable.getReader(), request.method, close), aborted])
  } catch (error) {
    close()
    throw error
  }
}

async function write(
  writer: WritableStreamDefaultWriter<Uint8Array>,
  { url, host, method, headers, body }: SocketRequest,
): Promise<void> {
  const length =
    body instanceof ReadableStream
      ? headers.get('content-length')
      : (body?.length ?? (method === 'GET' || method === 'HEAD' ? undefined : 0))
  const isChunked = length === null
  const head = [
    `${method} ${targetOf(url)} HTTP/1.1`,
    `Host: ${host}`,
    'Connection: close',
    ...(isChunked ? ['Transfer-Encoding: chunked'] : length === undefined ? [] : [`Content-Length: ${length}`]),
    ...[...headers].filter(([name]) => !LEFT_OUT.includes(name)).map(([name, value]) => `${name}: ${value}`),
  ]
  await writer.write(Buffer.from(`${head.join('\r\n')}\r\n\r\n`))
  for await (const chunk of body instanceof Uint8Array ? [body] : (body ?? [])) {
    if (chunk.length > 0)
      await writer.write(
        isChunked
          ? Buffer.concat([Buffer.from(`${chunk.length.toString(16)}\r\n`), chunk, Buffer.from('\r\n')])
          : chunk,
      )
  }
  if (isChunked) await writer.write(Buffer.from('0\r\n\r\n'))
}

/** The path and query as `fetch` would send them, but for apostrophes: only web schemes have those encoded. */
function targetOf(url: string): string {
  const [, query = ''] = /^[^?#]*(\?[^#]*)/.exec(url) ?? []
  return new URL(url).pathname + new URL(`query:/${query}`).href.slice('query:/'.length)
}

/** The runtime writes a header as UTF-8, so only that keeps its bytes. Any other is taken for Latin-1. */
function headerText(bytes: string): string {
  if (!/[\x80-\xff]/.test(bytes)) return bytes
  const buffer = Buffer.from(bytes, 'latin1')
  const text = buffer.toString()
  return Buffer.from(text).equals(buffer) ? text : bytes
}

async function read(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  method: string,
  close: () => void,
): Promise<Response> {
  const parser = new HTTPParser(HTTPParser.RESPONSE)
  const parsed: {
    head?: { status: number; statusText: string; headers: Headers; hasBody: boolean }
    chunks: Uint8Array[]
    isComplete?: boolean
  } = { chunks: [] }

  parser[HTTPParser.kOnHeadersComplete] = ({ statusCode: status, statusMessage, headers: fields }) => {
    const hasBody = method !== 'HEAD' && status >= 200 && ![204, 205, 304].includes(status)
    const headers = new Headers()
    for (let at = 0; at < fields.length; at += 2) headers.append(fields[at] ?? '', headerText(fields[at + 1] ?? ''))
    if (status >= 200) parsed.head ??= { status, statusText: statusMessage.replace(/[^ -~]/g, ''), headers, hasBody }
    return hasBody ? 0 : 1
  }
  parser[HTTPParser.kOnBody] = (chunk, offset, length) => {
    if (!parsed.isComplete) parsed.chunks.push(chunk.subarray(offset, offset + length))
  }
  parser[HTTPParser.kOnMessageComplete] = () => {
    parsed.isComplete = !!parsed.head
  }
  const feed = async (): Promise<void> => {
    const { value } = await reader.read()
    const result = value ? parser.execute(Buffer.from(value.buffer, value.byteOffset, value.length)) : parser.finish()
    if (result instanceof Error) throw result
    if (!value && !parsed.isComplete)
      throw new Error('The upstream closed the connection before its answer was complete')
  }

  while (!parsed.head) await feed()
  const { hasBody, ...head } = parsed.head
  if (!hasBody) close()
  const body = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      while (parsed.chunks.length === 0 && !parsed.isComplete) await feed()
      for (const chunk of parsed.chunks.splice(0)) controller.enqueue(chunk)
      if (!parsed.isComplete) return
      controller.close()
      close()
    },
    cancel: close,
  })
  // If the upstream compressed it unasked, it must not be compressed again.
  return responseOf(hasBody ? withLength(body, head.headers) : null, { ...head, encodeBody: 'manual' })
}

/** The runtime ignores a `Content-Length` header, and sends a body chunked unless the stream itself has a length. */
function withLength(body: ReadableStream<Uint8Array>, headers: Headers): ReadableStream<Uint8Array> {
  const length = headers.has('transfer-encoding') ? '' : (headers.get('content-length') ?? '')
  if (!/^\d{1,15}$/.test(length)) return body
  const { readable, writable } = new FixedLengthStream(Number(length))
  // Whoever reads the other end learns of a failure.
  body.pipeTo(writable).catch(() => {})
  return readable
}
