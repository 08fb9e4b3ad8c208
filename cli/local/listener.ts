import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'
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

  try {
    await once(server.listen({ port, host: HOST, backlog: 4096 }), 'listening')
  } catch (error) {
    const inUse = error instanceof Error && 'code' in error && error.code === 'EADDRINUSE'
    throw new CliError(`Port ${port} ${inUse ? 'is already in use' : 'cannot be opened'}. Choose another with --port.`)
  }
  const address = server.address()
  return {
    origin: `http://${HOST}:${typeof address === 'object' && address ? address.port : port}`,
    async close(): Promise<void> {
      for (const client of clients) client.destroy()
      await once(server.close(), 'close')
    },
  }
}

/** Fails early, before the slow part of starting. */
export async function checkPort(port: number): Promise<void> {
  await (await listen(port, 0)).close()
}
