import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import { createServer as createTlsServer, type Server as TlsServer } from 'node:https'
import { createServer as createPort, type Socket } from 'node:net'
import { asProblem } from '#shared/base/http/failure.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { openPort } from '../local/listener.ts'
import type { Certificate } from './certificate.ts'
import { forward, forwardUpgrade, type Gateway, MAX_HEADER_BYTES, refuse } from './forward.ts'
import { UnderWay } from './under-way.ts'

const HEAD_TIMEOUT_MS = 60_000
const MAX_CONNECTIONS = 10_000
const TLS_HANDSHAKE = 0x16

const OPTIONS = {
  maxHeaderSize: MAX_HEADER_BYTES,
  headersTimeout: HEAD_TIMEOUT_MS,
  requestTimeout: 15 * 60_000,
  // Longer than the 60 s for which nginx and most load balancers keep an idle connection, so that they close it first.
  keepAliveTimeout: 75_000,
  // Java's client offers h2c on every request, and that must be served as any other.
  shouldUpgradeCallback: ({ headers }: IncomingMessage) => headers.upgrade?.toLowerCase() === 'websocket',
}

/** Calls that change both the stock and the orders, which are in two databases. */
const TRADE = /^\/(api|shop)\/(order|product|shipment)s?\b/
const LONG_POLL = /^\/nacos\/(v1\/cs\/configs\/listener|bridge\/\w+\/watch)\b/

/** The public port. With a certificate it takes both https and http, so that the gateway can redirect the latter. */
export class HttpServer {
  /** A backup waits for these to end. */
  readonly trade = new UnderWay()
  readonly #calls = new UnderWay()
  readonly #answers = new Map<ServerResponse, IncomingMessage>()
  readonly #gateway: Gateway
  readonly #port = createPort({ noDelay: true }, (socket) => this.#accept(socket))
  readonly #plain: Server
  readonly #secure: TlsServer | undefined
  #isClosing = false

  constructor(gateway: Gateway, certificate?: Certificate) {
    this.#gateway = gateway
    this.#plain = this.#serving(createServer(OPTIONS))
    this.#secure =
      certificate && this.#serving(createTlsServer({ ...OPTIONS, ...certificate, handshakeTimeout: HEAD_TIMEOUT_MS }))
    this.#port.maxConnections = MAX_CONNECTIONS
  }

  async listen(port: number, host: string): Promise<number> {
    const opened = await openPort(this.#port, port, host)
    this.#port.on('error', (error) => logFailure('connection_not_accepted', error))
    return opened
  }

  useCertificate(certificate: Certificate): void {
    this.#secure?.setSecureContext(certificate)
  }

  /** Takes no more connections, and gives the calls under way `ms` to end. Returns how many have not. */
  async drain(ms: number): Promise<number> {
    this.#isClosing = true
    this.#port.close()
    for (const server of [this.#plain, this.#secure]) server?.closeIdleConnections()
    for (const [outgoing, { url = '' }] of this.#answers) {
      outgoing.shouldKeepAlive = false
      // It would use up the whole wait, and its client asks again by itself.
      if (LONG_POLL.test(url)) outgoing.destroy()
    }
    await this.#calls.ended(ms)
    return this.#calls.count
  }

  #accept(socket: Socket): void {
    const secure = this.#secure
    if (!secure) return void this.#plain.emit('connection', socket)
    const close = (): void => void socket.destroy()
    socket.on('error', close).setTimeout(HEAD_TIMEOUT_MS, close)
    socket.once('data', (first: Buffer) => {
      socket.setTimeout(0, close).pause().unshift(first)
      const isTls = first[0] === TLS_HANDSHAKE
      ;(isTls ? secure : this.#plain).emit('connection', socket)
      if (!isTls) socket.resume()
    })
  }

  #serving<Kind extends Server | TlsServer>(server: Kind): Kind {
    server.on('request', (incoming, outgoing) => void this.#calls.run(() => this.#answer(incoming, outgoing)))
    server.on('upgrade', (incoming, client, head) => {
      client.on('error', () => {})
      try {
        forwardUpgrade(incoming, client, head, this.#gateway)
      } catch {
        client.end('HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n')
      }
    })
    // It has no port of its own, and only this starts its timeouts.
    server.emit('listening')
    return server
  }

  async #answer(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    if (this.#isClosing) outgoing.shouldKeepAlive = false
    const closed = new Promise((resolve) => outgoing.once('close', resolve))
    const pass = async (): Promise<void> => {
      if (!outgoing.destroyed) forward(incoming, outgoing, this.#gateway)
      await closed
    }
    this.#answers.set(outgoing, incoming)
    const isTrade = incoming.method !== 'GET' && TRADE.test(incoming.url ?? '')
    await (isTrade ? this.trade.run(pass) : pass()).catch((error: unknown) => refuse(outgoing, asProblem(error)))
    this.#answers.delete(outgoing)
  }
}
