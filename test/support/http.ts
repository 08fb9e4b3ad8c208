import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { request as secureRequest } from 'node:https'
import { afterAll, beforeAll, vi } from 'vitest'

/**
 * Sends the path and headers exactly as given, which fetch would not, and follows no redirect. A name under `.test`
 * means 127.0.0.1, and `from` is another loopback address to call from.
 */
export async function call(method, url, { token, body, headers = {}, signal, from } = {}) {
  const [, secure, host, port, path] = /^http(s?):\/\/(127\.0\.0\.1|[\w.]+\.test):(\d+)(.*)$/s.exec(url)
  const isJson = body !== undefined && typeof body !== 'string' && !(body instanceof Uint8Array)
  const payload = isJson ? JSON.stringify(body) : body
  const outgoing = (secure ? secureRequest : request)({
    host: '127.0.0.1',
    localAddress: from,
    port,
    path,
    method,
    signal,
    agent: false,
    headers: {
      host: `${host}:${port}`,
      ...(token && { authorization: `Bearer ${token}` }),
      ...(isJson && { 'content-type': 'application/json' }),
      ...(payload !== undefined && { 'content-length': Buffer.byteLength(payload) }),
      ...headers,
    },
  })
  const [response] = await once(outgoing.end(payload), 'response')
  // A server that has answered may close before it has read the rest of the request.
  outgoing.on('error', () => {})
  const bytes = Buffer.concat(await response.toArray())
  const text = bytes.toString()
  return {
    status: response.statusCode,
    headers: response.headers,
    lines: response.headersDistinct,
    bytes,
    text,
    get json() {
      return JSON.parse(text)
    },
  }
}

/**
 * A real HTTP server on loopback that notes what it receives. The query steers it: `status`, `delay` in ms,
 * and `hold`, which keeps the answer back until `release()`. Set `handler` to answer some other way.
 */
export class Upstream {
  received = []
  held = []
  inFlight = 0
  mostInFlight = 0
  handler = undefined

  async start() {
    this.server = createServer({ maxHeaderSize: 65_536 }, (incoming, response) => this.#serve(incoming, response))
    await once(this.server.listen(0, '127.0.0.1'), 'listening')
    this.port = this.server.address().port
    this.url = `http://127.0.0.1:${this.port}`
    return this
  }

  get last() {
    return this.received.at(-1)
  }

  reset() {
    Object.assign(this, { received: [], mostInFlight: 0, handler: undefined })
  }

  release() {
    for (const answer of this.held.splice(0)) answer()
  }

  /** Makes calls that ask to be held, and lets them end only once each has arrived or been refused. */
  async overlap(count, send, meanwhile = () => {}) {
    let refused = 0
    const answers = times(count, (index) => send(index).finally(() => refused++))
    try {
      await vi.waitUntil(() => this.held.length + refused === count, { timeout: 20_000, interval: 10 })
      await meanwhile()
    } finally {
      this.release()
    }
    return answers
  }

  async stop() {
    this.server.close()
    this.server.closeAllConnections()
  }

  async #serve(incoming, response) {
    const { method, url, headers, headersDistinct: lines } = incoming
    const seen = { method, url, headers, lines, at: Date.now(), closed: false }
    this.received.push(seen)
    this.mostInFlight = Math.max(this.mostInFlight, ++this.inFlight)
    response.on('close', () => {
      this.inFlight--
      seen.closed = true
    })
    if (this.handler) return this.handler(incoming, response, seen)

    seen.body = Buffer.concat(await incoming.toArray().catch(() => [])).toString()
    const query = new URLSearchParams(url.split('?')[1])
    const answer = () => {
      response.writeHead(Number(query.get('status') ?? 200), { 'content-type': 'application/json' })
      response.end(JSON.stringify({ method, url, port: this.port }))
    }
    if (query.has('hold')) this.held.push(answer)
    else if (query.has('delay')) setTimeout(answer, Number(query.get('delay'))).unref()
    else answer()
  }
}

export function useUpstream() {
  const upstream = new Upstream()
  beforeAll(() => upstream.start())
  afterAll(() => upstream.stop())
  return upstream
}

/** A loopback address where nothing listens. */
export async function deadAddress() {
  const upstream = await new Upstream().start()
  await upstream.stop()
  return upstream.url
}

export function countBy(values) {
  return Object.fromEntries(Array.from(Map.groupBy(values, String), ([value, all]) => [value, all.length]))
}

export function statusesOf(answers) {
  return countBy(answers.map((answer) => answer.status))
}

export function times(count, make) {
  return Promise.all(Array.from({ length: count }, (_, index) => make(index)))
}

/** A handler that writes these bytes as the whole answer and closes, for what Node's own server would not send. */
export function rawAnswer(...parts) {
  return ({ socket }) => socket.end(Buffer.concat(parts.map((part) => Buffer.from(part))))
}
