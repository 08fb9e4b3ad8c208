// `serve` reads and writes HTTP itself, in front of the gateway. Nothing may be lost or changed on the way.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { rawAnswer, statusesOf, times, useUpstream } from '../support/http.ts'
import { route } from '../support/routes.ts'
import { Server, useScratch } from '../support/server.ts'

const upstream = useUpstream()
const server = new Server({ dataDir: useScratch()('data') })
const asBytes = (words) => Buffer.from(words).toString('latin1')
const sendRaw = (head) =>
  text(
    connect(new URL(server.url).port, '127.0.0.1')
      .setEncoding('latin1')
      .on('ready', function () {
        this.write(head)
      }),
  )

beforeAll(async () => {
  await server.start()
  await server.publishRoutes([route('up', upstream.url), route('ws', upstream.url.replace('http', 'ws'))])
})
afterAll(() => server.kill())
beforeEach(() => upstream.reset())

test('a path and its query go byte for byte', async () => {
  const target = '/up/a%20b;v=1/%E6%8A%A5?q=a+b%2B&q=&[]=|&'
  await server.call('GET', target)
  expect(upstream.last.url).toBe(target)
})

test.each([
  ['a length', 'Content-Length: 2\r\n\r\nok'],
  ['chunks', 'Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n'],
])('headers in UTF-8 pass both ways, in an answer with %s', async (_kind, rest) => {
  upstream.handler = rawAnswer(`HTTP/1.1 200 OK\r\nConnection: close\r\nX-Name: café 报表\r\n${rest}`)
  const answer = await server.call('GET', '/up', { headers: { 'x-name': asBytes('名单') } })
  expect([upstream.last.headers['x-name'], answer.headers['x-name']]).toEqual(['名单', 'café 报表'].map(asBytes))
})

test("a download's name in UTF-8 keeps its bytes", async () => {
  const name = 'attachment; filename="报表.xls"'
  upstream.handler = rawAnswer(`HTTP/1.1 200 OK\r\nContent-Length: 0\r\nContent-Disposition: ${name}\r\n\r\n`)
  const answer = await sendRaw('GET /up HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n')
  expect(answer).toContain(asBytes(name))
})

test('a compressed body, several cookies and an unusual status pass through', async () => {
  const body = gzipSync(randomBytes(100_000))
  upstream.handler = (_, response) =>
    response.writeHead(701, { 'content-encoding': 'gzip', 'set-cookie': ['a=1', 'b=2'] }).end(body)
  const { status, bytes, lines } = await server.call('GET', '/up', { headers: { 'accept-encoding': 'gzip' } })
  expect([status, bytes.equals(body), lines['set-cookie']]).toEqual([701, true, ['a=1', 'b=2']])
})

test.each(['POST', 'GET', 'DELETE'])('the body of a %s streams to the upstream', async (method) => {
  let received = 0
  upstream.handler = (incoming, response) =>
    incoming.on('data', ({ length }) => (received += length)).on('end', () => response.end(`${received}`))
  const upload = request(`${server.url}/up`, { method, headers: { 'transfer-encoding': 'chunked' } })
  upload.write(Buffer.alloc(3_000_000))
  await expect.poll(() => received).toBeGreaterThan(1_500_000)
  const [answer] = await once(upload.end('!'), 'response')
  expect(await text(answer)).toBe('3000001')
})

test('a refusal reaches a client that is still sending', async () => {
  const answers = await times(20, () => server.call('POST', '/unrouted', { body: new Uint8Array(5_000_000) }))
  expect(statusesOf(answers)).toEqual({ 404: 20 })
})

test("an event stream's head comes before its first event, and a hang-up ends the upstream call", async () => {
  let stream
  upstream.handler = (_, response) => {
    stream = response.writeHead(200, { 'content-type': 'text/event-stream' })
    stream.flushHeaders()
  }
  const listener = request(`${server.url}/up`).end()
  const [answer] = await once(listener, 'response')
  stream.write('data: 1\n\n')
  expect(`${await once(answer, 'data')}`).toBe('data: 1\n\n')
  listener.destroy()
  await expect.poll(() => upstream.last.closed).toBe(true)
})

test('a hang-up before the answer cancels the upstream call', async () => {
  const hangUp = new AbortController()
  server.call('GET', '/up?hold', { signal: hangUp.signal }).catch(() => {})
  await expect.poll(() => upstream.held.length).toBe(1)
  hangUp.abort()
  await expect.poll(() => upstream.last.closed).toBe(true)
})

test('a body that breaks off is not passed off as whole', async () => {
  upstream.handler = rawAnswer('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n')
  await expect(server.call('GET', '/up')).rejects.toThrow(/aborted|hang up/)
})

test('a WebSocket carries bytes, its protocol and its close code, and one without a route is refused', async () => {
  const sockets = new WebSocketServer({ server: upstream.server, handleProtocols: () => 'chat' })
  sockets.on('connection', (socket) => socket.on('message', (data) => socket.close(4001, data.toString('hex'))))
  const open = (path) => new WebSocket(server.url.replace('http', 'ws') + path, ['chat'])
  const socket = open('/ws')
  await once(socket, 'open')
  socket.send(Uint8Array.of(0, 255))
  expect([socket.protocol, ...(await once(socket, 'close')).map(String)]).toEqual(['chat', '4001', '00ff'])
  await expect(once(open('/unrouted'), 'open')).rejects.toThrow('Unexpected server response: 404')
  sockets.close()
})

test.each([
  ['a check over HTTP/1.0', 'GET /_admin/health HTTP/1.0', 200],
  ['a HEAD', 'HEAD /up HTTP/1.1\r\nHost: a', 200],
  ["Java's offer of h2c", 'GET /up HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: h2c', 200],
  ['a whole URL as the target', 'GET http://a/up HTTP/1.1\r\nHost: a', 400],
  ['a path in Host', 'GET /up HTTP/1.1\r\nHost: a/_admin', 400],
  ['dots that climb to the admin API', 'GET /up/../_admin/api/routes HTTP/1.1\r\nHost: a', 400],
  ['headers past the limit', `GET /up HTTP/1.1\r\nHost: a\r\nX-Long: ${'a'.repeat(131_072)}`, 431],
])('%s is answered', async (_kind, head, status) => {
  expect(await sendRaw(`${head}\r\nConnection: close\r\n\r\n`)).toMatch(new RegExp(`^HTTP/1.1 ${status} `))
})
