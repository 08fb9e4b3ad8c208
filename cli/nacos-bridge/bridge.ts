import { log, logFailure } from '#shared/base/runtime/log.ts'
import { CliError } from '../errors.ts'
import { checkPort, openPort } from '../local/listener.ts'
import { bufferOutput, flushOutput } from '../local/output.ts'
import { GrpcServer } from './grpc-server.ts'
import { passThrough } from './pass-through.ts'
import { Upstream } from './upstream.ts'

/** Clients add this to the port that they were given. */
const GRPC_OFFSET = 1000

export interface BridgeOptions {
  url: string
  port: number
  host: string
}

export interface GrpcPort {
  port: number
  close(): Promise<void>
}

/** `breakwater nacos-bridge`: both of Nacos's ports, in front of a Breakwater elsewhere. */
export async function runBridge({ url, port, host }: BridgeOptions): Promise<void> {
  const upstream = new Upstream(parseUrl(url))
  const http = passThrough(upstream)
  const opened = await openPort(http, port, host)
  http.on('error', (error) => logFailure('connection_not_accepted', error))
  const grpc = await openGrpcPort(upstream, opened, host)
  bufferOutput()
  log('listening', { host, port: opened, grpcPort: grpc.port, url: upstream.origin, pid: process.pid })

  let isStopping = false
  async function stop(signal: string): Promise<void> {
    if (isStopping) return
    isStopping = true
    http.close()
    await grpc.close()
    log('stopped', { signal })
    await flushOutput()
    process.exit(0)
  }
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop)
}

/** For `start` and `serve`, whose own port answers HTTP. */
export function bridgeBeside(httpPort: number, host: string, platformHost?: string): Promise<GrpcPort> {
  const address = { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host
  const url = new URL(`http://${address.includes(':') ? `[${address}]` : address}:${httpPort}`)
  return openGrpcPort(new Upstream(url, platformHost || undefined), httpPort, host)
}

/** Fails early, before the slow part of starting. */
export function checkGrpcPort(httpPort: number, host: string): Promise<void> {
  return checkPort(httpPort + GRPC_OFFSET, host).catch(explain)
}

async function openGrpcPort(upstream: Upstream, httpPort: number, host: string): Promise<GrpcPort> {
  const server = new GrpcServer(upstream)
  const close = (): Promise<void> => server.close().finally(() => upstream.close())
  try {
    return { port: await server.listen(httpPort + GRPC_OFFSET, host), close }
  } catch (error) {
    await close()
    return explain(error)
  }
}

function explain(error: unknown): never {
  if (!(error instanceof CliError)) throw error
  throw new CliError(`Nacos's gRPC port is the HTTP port plus ${GRPC_OFFSET}. ${error.message}`)
}

function parseUrl(text: string): URL {
  const url = URL.parse(text)
  // The text is not repeated, since it might hold a password.
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`)
    throw new CliError('--url must be an address without a path, such as https://gateway.example.com.')
  return url
}
