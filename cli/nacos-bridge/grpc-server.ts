import { createServer } from 'node:net'
import {
  type ConnectionInjector,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  type ServerUnaryCall,
  type sendUnaryData,
} from '@grpc/grpc-js'
import { logFailure } from '#shared/base/runtime/log.ts'
import { withDeadline } from '#shared/base/time/deadline.ts'
import { type ConfigName, ConfigState, type ServiceQuery, ServiceState } from '#shared/contracts/nacos-bridge.ts'
import { openPort } from '../local/listener.ts'
import { ApiClient } from './api-client.ts'
import { configHandlers } from './configs.ts'
import { Connection } from './connection.ts'
import { namingHandlers } from './naming.ts'
import { decode, encode, NACOS_SERVICE } from './payload.ts'
import { PushQueue } from './push-queue.ts'
import { Registrations } from './registrations.ts'
import { Requests } from './requests.ts'
import { Subscriptions } from './subscriptions.ts'
import type { Upstream } from './upstream.ts'

export const MAX_CONNECTIONS = 5000
const CHECK_EVERY_MS = 1000
const CLOSES_WITHIN_MS = 1000

const OPTIONS = {
  // A config of 1 MiB, escaped as JSON.
  'grpc.max_receive_message_length': 4 * 1024 * 1024,
  'grpc.max_concurrent_streams': 256,
  // Only a connection without a stream is ever idle.
  'grpc.max_connection_idle_ms': 30_000,
  'grpc.enable_channelz': 0,
}

/** Nacos's gRPC port. It stores nothing: after a restart, clients repeat what they had asked for. */
export class GrpcServer {
  readonly #server = new Server(OPTIONS)
  readonly #injector: ConnectionInjector = this.#server.createConnectionInjector(ServerCredentials.createInsecure())
  readonly #port = createServer({ noDelay: true }, (socket) => this.#injector.injectConnection(socket))
  /** By the client's address and port, which is all that ties a request to its stream. */
  readonly #connections = new Map<string, Connection>()
  readonly #pushes = new PushQueue()
  readonly #api: ApiClient
  readonly #registrations: Registrations
  readonly #services: Subscriptions<ServiceQuery, ServiceState>
  readonly #configs: Subscriptions<ConfigName, ConfigState>
  readonly #timer = setInterval(() => this.check(performance.now()), CHECK_EVERY_MS).unref()

  constructor(upstream: Upstream) {
    const api = new ApiClient(upstream)
    this.#api = api
    this.#registrations = new Registrations(api)
    this.#services = new Subscriptions(api, 'services', ServiceState)
    this.#configs = new Subscriptions(api, 'configs', ConfigState)
    const requests = new Requests({
      ...namingHandlers(api, this.#registrations, this.#services),
      ...configHandlers(api, this.#configs),
    })
    this.#port.maxConnections = MAX_CONNECTIONS
    this.#server.addService(NACOS_SERVICE, {
      stream: (stream: ServerDuplexStream<Buffer, Buffer>) => this.#accept(stream),
      request: async (call: ServerUnaryCall<Buffer, Buffer>, respond: sendUnaryData<Buffer>) =>
        respond(null, encode(await requests.answer(decode(call.request), this.#connections.get(call.getPeer())))),
    })
  }

  async listen(port: number, host: string): Promise<number> {
    const opened = await openPort(this.#port, port, host)
    this.#port.on('error', (error) => logFailure('connection_not_accepted', error))
    return opened
  }

  check(now: number): void {
    for (const connection of this.#connections.values()) connection.check(now)
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    this.#port.close()
    this.#registrations.close()
    for (const connection of this.#connections.values()) connection.drop('The bridge is stopping.')
    await withDeadline(CLOSES_WITHIN_MS, new Promise((resolve) => this.#server.tryShutdown(resolve))).catch(() => {})
    this.#server.forceShutdown()
    this.#api.close()
  }

  #accept(stream: ServerDuplexStream<Buffer, Buffer>): void {
    const peer = stream.getPeer()
    this.#connections.get(peer)?.drop('The client has opened another stream.')
    const connection: Connection = new Connection(stream, this.#pushes, () => {
      this.#connections.delete(peer)
      this.#registrations.releaseAll(connection)
      this.#services.removeAll(connection)
      this.#configs.removeAll(connection)
    })
    this.#connections.set(peer, connection)
  }
}
