import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { createServer as createPort } from 'node:net'
import { Client, credentials } from '@grpc/grpc-js'
import protobuf from 'protobufjs'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { GrpcServer } from '../../cli/nacos-bridge/grpc-server.ts'
import { Upstream } from '../../cli/nacos-bridge/upstream.ts'
import { deadAddress } from './http.ts'

// Not the bridge's own declaration, so that a mistake in that one shows.
const Payload = new protobuf.Type('Payload')
  .add(new protobuf.Field('head', 2, 'Head'))
  .add(new protobuf.Field('any', 3, 'Any'))
  .add(
    new protobuf.Type('Head')
      .add(new protobuf.Field('type', 3, 'string'))
      .add(new protobuf.MapField('headers', 7, 'string', 'string'))
      .add(new protobuf.Field('clientIp', 8, 'string')),
  )
  .add(new protobuf.Type('Any').add(new protobuf.Field('value', 2, 'bytes')))
new protobuf.Root().add(Payload)

export function payloadOf(type, body, headers = {}) {
  const value = Buffer.from(typeof body === 'string' ? body : JSON.stringify(body))
  return Buffer.from(Payload.encode({ head: { type, headers, clientIp: '127.0.0.1' }, any: { value } }).finish())
}

function read(bytes) {
  const { head, any } = Payload.decode(bytes)
  return { kind: head.type, ...JSON.parse(Buffer.from(any.value).toString()) }
}

const same = (bytes) => bytes

/** One TCP connection of a Nacos client. A message is its body, with its type as `kind`. */
export class GrpcClient {
  pushes = []
  acknowledges = true

  constructor(port, token) {
    this.token = token
    this.channel = new Client(`127.0.0.1:${port}`, credentials.createInsecure(), {
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.enable_channelz': 0,
    })
    onTestFinished(() => this.close())
  }

  static async connect(port, token) {
    const client = new GrpcClient(port, token)
    await client.ask('ServerCheckRequest')
    await client.write(payloadOf('ConnectionSetupRequest', { clientVersion: 'test', labels: {} }))
    return client
  }

  ask(type, body = {}) {
    return this.send(payloadOf(type, body, this.token ? { accessToken: this.token } : {}))
  }

  send(bytes) {
    return new Promise((resolve, reject) =>
      this.channel.makeUnaryRequest('/Request/request', same, read, bytes, (error, answer) =>
        error ? reject(error) : resolve(answer),
      ),
    )
  }

  /** Opens the stream if need be. */
  write(bytes) {
    this.stream ??= this.channel
      .makeBidiStreamRequest('/BiRequestStream/requestBiStream', same, read)
      .on('error', (error) => (this.endedWith = error.code))
      .on('data', (push) => {
        this.pushes.push(push)
        if (this.acknowledges) this.write(payloadOf('NotifySubscriberResponse', { requestId: push.requestId }))
      })
    return new Promise((resolve) => this.stream.write(bytes, resolve))
  }

  register(serviceName, port, more) {
    const instance = { ip: 'a.example', port, ...more }
    return this.ask('InstanceRequest', { serviceName, type: 'registerInstance', instance })
  }

  subscribe(serviceName, more) {
    return this.ask('SubscribeServiceRequest', { serviceName, subscribe: true, ...more })
  }

  listen(dataId, more) {
    const configListenContexts = [{ dataId, group: 'DEFAULT_GROUP', md5: '', ...more }]
    return this.ask('ConfigBatchListenRequest', { listen: true, configListenContexts })
  }

  /** The ports in the last list that was pushed. */
  get pushedPorts() {
    return this.pushes.findLast((push) => push.serviceInfo)?.serviceInfo.hosts.map(({ port }) => port)
  }

  close() {
    this.stream?.cancel()
    this.channel.close()
  }
}

/** The bridge's gRPC port in this process. It reaches the stack through a relay, which notes its calls and follows a restart. */
export function useBridge(stack) {
  const relay = createServer((incoming, outgoing) => {
    bridge.calls.push(incoming.url.split('?')[0])
    const { method, headers } = incoming
    const inner = request(stack.url + incoming.url, { method, headers, agent: false }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    )
    incoming.pipe(inner.on('error', () => outgoing.destroy()))
    outgoing.on('close', () => inner.destroy())
  })
  const bridge = {
    calls: [],
    async start() {
      this.server = new GrpcServer(new Upstream(new URL(`http://127.0.0.1:${relay.address().port}`)))
      this.port = await this.server.listen(0, '127.0.0.1')
    },
    connect(token = stack.secrets.adminToken) {
      return GrpcClient.connect(this.port, token)
    },
  }
  beforeAll(async () => {
    await once(relay.listen(0, '127.0.0.1'), 'listening')
    await bridge.start()
  })
  afterAll(async () => {
    await bridge.server.close()
    relay.close().closeAllConnections()
  })
  return bridge
}

/** A free address whose gRPC port we hold until `release`. */
export async function addressWithGrpcPort() {
  for (let attempt = 0; attempt < 20; attempt++) {
    const url = await deadAddress()
    const grpcPort = Number(new URL(url).port) + 1000
    const holder = createPort()
    const isOpen =
      grpcPort < 65_536 && (await once(holder.listen(grpcPort, '127.0.0.1'), 'listening').catch(() => false))
    if (isOpen) return { url, grpcPort, release: () => new Promise((resolve) => holder.close(resolve)) }
  }
  throw new Error('Found no two free ports that are 1000 apart')
}
