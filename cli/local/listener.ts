import { once } from 'node:events'
import { connect, createServer, type Server, type Socket } from 'node:net'
import { CliError } from '../errors.ts'

export const HOST = '127.0.0.1'

export interface Listener {
  origin: string
  close(): Promise<void>
}

/**
 * The local port, relayed byte for byte to workerd's. workerd notices a client that has gone only when the
 * connection is reset, and clients just close theirs. Cloudflare's edge tells a worker either way, so this does too.
 */
export async function listen(port: number, innerPort: number): Promise<Listener> {
  const clients = new Set<Socket>()
  const server = createServer({ noDelay: true }, (client) => {
    const inner = connect({ host: HOST, port: innerPort, noDelay: true })
    clients.add(client)
    client.pipe(inner, { end: false }).pipe(client)
    client
      .on('error', () => {})
      .on('close', () => clients.delete(client) && !inner.destroyed && inner.resetAndDestroy())
    // workerd may answer and close while the client is still sending, and that answer must still arrive.
    inner.on('error', () => {}).on('close', () => client.unpipe().resume().end())
  })

  return {
    origin: `http://${HOST}:${await openPort(server, port, HOST)}`,
    async close(): Promise<void> {
      for (const client of clients) client.destroy()
      await once(server.close(), 'close')
    },
  }
}

/** Fails early, before the slow part of starting. */
export async function checkPort(port: number, host = HOST): Promise<void> {
  const server = createServer((client) => client.destroy())
  await openPort(server, port, host)
  await once(server.close(), 'close')
}

/** Returns the port that was opened, which for 0 is a free one. */
export async function openPort(server: Server, port: number, host: string): Promise<number> {
  try {
    await once(server.listen({ port, host, backlog: 4096 }), 'listening')
  } catch (error) {
    const code = error instanceof Error && 'code' in error ? error.code : undefined
    if (code === 'EADDRNOTAVAIL' || code === 'ENOTFOUND' || code === 'EAI_AGAIN')
      throw new CliError(`${host} is not an address of this machine. Choose another with --host.`)
    throw new CliError(
      `Port ${port} ${code === 'EADDRINUSE' ? 'is already in use' : 'cannot be opened'}. Choose another with --port.`,
    )
  }
  const address = server.address()
  return typeof address === 'object' && address ? address.port : port
}
