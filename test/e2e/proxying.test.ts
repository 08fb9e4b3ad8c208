import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { gunzipSync, gzipSync } from 'node:zlib'
import { beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { prelude } from '../../cli/local/prelude.ts'
import { deadAddress, rawAnswer, useUpstream } from '../support/http.ts'
import { bindMirror } from '../support/mirror-worker.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'
import { realWait } from '../support/time.ts'

const BUFFERING = { cached: 'LocalResponseCache', edited: 'RemoveJsonAttributesResponseBody=secret' }

// Like a host that Cloudflare proxies: a socket to it is refused, and fetch reaches the upstream.
const PROXIED = await deadAddress()

const upstream = useUpstream()
const stack = useStack({
  arrange({ gateway }) {
    const redirected = `url.replace('${PROXIED}/', '${upstream.url}/')`
    prelude(gateway, 'proxied', `const send = fetch; globalThis.fetch = (url, init) => send(${redirected}, init)`)
    return bindMirror(gateway)
  },
})
const get = (path, options) => stack.call('GET', path, options)

beforeAll(async () => {
  const routes = [
    route('plain', upstream.url),
    route('bound', 'lb://mirror', 'StripPrefix=1'),
    route('held', upstream.url),
    route('socket', upstream.url, 'SetRequestHostHeader=inner.example'),
    route('retried', upstream.url, 'Retry=2,BAD_GATEWAY,POST'),
    route('stripped', upstream.url, 'StripPrefix=1'),
    route('marked', upstream.url, 'AddResponseHeader=X-Mark, 1', 'RemoveResponseHeader=X-Secret'),
    route('restated', upstream.url, 'SetStatus=401'),
    route('restated-socket', upstream.url, 'SetStatus=401', 'SetRequestHostHeader=inner.example'),
    { ...route('shared', upstream.url), metadata: { cors: { allowedOrigins: '*', allowedMethods: 'GET' } } },
    ...Object.entries(BUFFERING).flatMap(([id, filter]) => [
      route(id, upstream.url, filter),
      route(`${id}-socket`, upstream.url, filter, 'SetRequestHostHeader=inner.example'),
      route(`${id}-retried`, upstream.url, 'Retry=1', filter),
    ]),
    route('dropped', upstream.url, 'SetStatus=204', 'Retry=1', 'SetRequestHostHeader=inner.example'),
    route('proxied', PROXIED),
    route('ws', upstream.url.replace('http', 'ws')),
    route('dead', await deadAddress()),
    route('deadsocket', await deadAddress(), 'PreserveHostHeader'),
    route('nobody', 'lb://nobody'),
    { ...route('hasty', upstream.url), metadata: { 'response-timeout': 200 } },
    { ...route('hastysocket', upstream.url, 'PreserveHostHeader'), metadata: { 'response-timeout': '200' } },
    {
      id: 'alias',
      uri: 'forward:/stripped/{name}',
      predicates: ['Path=/alias/{name}'],
      filters: ['AddRequestHeader=X-Via, alias'],
    },
    route('loop', 'forward:/loop'),
    route('inside', 'forward:/_admin/api/routes'),
    route('sneak', 'forward:/area/private/x'),
    { id: 'private', uri: upstream.url, predicates: ['Path=/area/private/**'], filters: ['Authenticate'] },
  ]
  const impatient = routeFile([route('impatient', upstream.url)], {
    httpclient: { 'response-timeout': '300ms' },
  })
  await stack.publish(
    ['routes/test', routeFile(routes)],
    ['routes/impatient', impatient],
    ['rules/gateway/flow', [{ resource: 'held', grade: 0, count: 1 }]],
  )
})
beforeEach(() => upstream.reset())

// `held` has a concurrency rule, which pipes the body. `socket` sets Host, which goes around fetch.
describe.each(['plain', 'held', 'socket'])('through the route %s', (id) => {
  const path = `/${id}/x`
  const settled = async (handler) => {
    await expect.poll(async () => (await get(`/${id}/free`)).status).toBe(200)
    upstream.reset()
    upstream.handler = handler
  }

  test('an upload streams: the upstream has read most of it before the client has sent the rest', async () => {
    const chunk = randomBytes(1024 * 1024)
    const progress = { sent: 0, read: 0, mostAhead: 0 }
    await settled(async (incoming, response) => {
      const hash = createHash('md5')
      for await (const part of incoming) {
        hash.update(part)
        progress.read += part.length / chunk.length
      }
      response.end(`${incoming.headers['content-length']} ${hash.digest('hex')}`)
    })
    const hash = createHash('md5')
    function* body() {
      for (; progress.sent < 90; progress.sent++) {
        progress.mostAhead = Math.max(progress.mostAhead, progress.sent - progress.read)
        hash.update(chunk)
        yield chunk
      }
    }
    const upload = request(stack.url + path, {
      method: 'PUT',
      agent: false,
      headers: { 'content-length': 90 * chunk.length },
    })
    const [[response]] = await Promise.all([
      once(upload, 'response'),
      pipeline(Readable.from(body(), { highWaterMark: 1 }), upload),
    ])
    expect((await response.toArray()).join('')).toBe(`${90 * chunk.length} ${hash.digest('hex')}`)
    expect(progress.mostAhead).toBeLessThan(45)
  })

  test('server-sent events arrive one by one, and a hang-up ends the upstream call', async () => {
    let send
    await settled((_request, response) => {
      send = (text) => response.write(text)
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n')
    })
    const listening = request(stack.url + path, { agent: false }).end()
    const [response] = await once(listening, 'response')
    expect(`${await once(response, 'data')}`).toBe('data: 1\n\n')
    send('data: 2\n\n')
    expect(`${await once(response, 'data')}`).toBe('data: 2\n\n')
    response.on('error', () => {}).destroy()
    await expect.poll(() => upstream.last.closed, { timeout: 3000 }).toBe(true)
    upstream.reset()
    await expect.poll(async () => (await get(path)).status, { timeout: 2000 }).toBe(200)
  })

  test('a hang-up before the answer cancels the upstream call', async () => {
    await settled(() => {})
    const client = new AbortController()
    const abandoned = get(path, { signal: client.signal }).catch(() => {})
    await expect.poll(() => upstream.received).toHaveLength(1)
    client.abort()
    await abandoned
    await expect.poll(() => upstream.last.closed, { timeout: 3000 }).toBe(true)
  })

  test('a compressed body, several cookies and a redirect pass through', async () => {
    const packed = gzipSync('text '.repeat(1000), { level: 1 })
    const headers = {
      'content-encoding': 'gzip',
      'content-length': packed.length,
      location: '/elsewhere',
      'set-cookie': ['a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT', 'b=2'],
    }
    await settled((_request, response) => response.writeHead(302, headers).end(packed))
    const answer = await get(path, { headers: { 'accept-encoding': 'gzip' } })
    expect(answer).toMatchObject({
      status: 302,
      headers: { location: '/elsewhere', 'content-encoding': 'gzip', 'set-cookie': headers['set-cookie'] },
    })
    expect(answer.bytes.equals(packed), 'byte for byte').toBe(true)
    expect(gunzipSync(answer.bytes)).toHaveLength(5000)
  })

  test.each([
    ['HEAD', 200, { 'content-length': '1234' }],
    ['GET', 204, {}],
    ['GET', 304, { etag: '"v1"' }],
  ])('%s answered %i has no body, and keeps its headers', async (method, status, headers) => {
    await settled((_request, response) => response.writeHead(status, headers).end())
    expect(await stack.call(method, path)).toMatchObject({ status, headers, text: '' })
  })

  test('a path and query that no filter touched go byte for byte', async () => {
    await settled()
    const address = `/${id}/a%20b%2fc%7E//d;v=1/%E6%89%8E+@:,$!?x=%2b+y&d[]=1&flag&&p=/a/../b&q=%zz`
    for (const each of [address, `${address}&a='b'&c=%27`]) {
      await settled()
      await get(each)
      expect(upstream.last.url).toBe(each)
    }
  })

  test.each(['café.pdf', '报表.xls', '名单.xls'])(
    'the file name %s keeps its bytes, and the body its length',
    async (name) => {
      const disposition = `attachment; filename="${name}"`
      await settled(
        rawAnswer(
          `HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Disposition: ${disposition}\r\nContent-Length: 2\r\n\r\nhi`,
        ),
      )
      const { headers, text } = await get(path)
      expect([
        Buffer.from(headers['content-disposition'], 'latin1').toString(),
        headers['content-length'],
        text,
      ]).toEqual([disposition, '2', 'hi'])
    },
  )

  test('early hints and trailers are dropped, and the answer between them arrives', async () => {
    await settled((_request, response) => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' })
      response.writeHead(200, { trailer: 'x-sum' }).addTrailers({ 'x-sum': '1' })
      response.end('hi')
    })
    const answer = await get(path)
    expect([answer.status, answer.text, answer.headers.link, answer.headers.trailer]).toEqual([
      200,
      'hi',
      undefined,
      undefined,
    ])
  })

  test('a body that breaks off while it streams is not passed off as whole', async () => {
    await settled(rawAnswer('HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\npart'))
    await expect(get(path)).rejects.toThrow()
  })

  test('a chunked body, and the body of a GET, arrive whole', async () => {
    for (const method of ['POST', 'GET']) {
      await settled()
      const sending = request(stack.url + path, { method, agent: false, headers: { 'transfer-encoding': 'chunked' } })
      sending.write('one ')
      await (await once(sending.end('two'), 'response'))[0].toArray()
      expect(upstream.last).toMatchObject({ method, body: 'one two' })
    }
  })
})

test('a WebSocket carries text, bytes, its protocol and its close code', async () => {
  const server = new WebSocketServer({ server: upstream.server, handleProtocols: () => 'chat' })
  server.on('connection', (socket) =>
    socket.on('message', (data, binary) =>
      `${data}` === 'bye' ? socket.close(4001, 'done') : socket.send(data, { binary }),
    ),
  )
  const socket = new WebSocket(`${stack.url.replace('http', 'ws')}/ws/room`, ['chat'])
  await once(socket, 'open')
  expect(socket.protocol).toBe('chat')
  socket.send('héllo')
  expect((await once(socket, 'message')).map(String)).toEqual(['héllo', 'false'])
  socket.send(Uint8Array.of(0, 255))
  expect(await once(socket, 'message')).toEqual([Buffer.of(0, 255), true])
  socket.send('bye')
  expect((await once(socket, 'close')).map(String)).toEqual(['4001', 'done'])
  server.close()
})

test.each([
  ['/unrouted', 404, 'no_route'],
  ['/dead', 502, 'upstream_unreachable'],
  ["/dead?a='b'", 502, 'upstream_unreachable'],
  ['/deadsocket', 502, 'upstream_unreachable'],
  ['/nobody', 503, 'no_instance'],
  ['/hasty?hold', 504, 'upstream_timeout'],
  ['/hastysocket?hold', 504, 'upstream_timeout'],
  ['/impatient?hold', 504, 'upstream_timeout'],
  ['/loop', 508, 'forward_loop'],
  ['/inside', 404, 'no_route'],
  ['/sneak', 401, 'unauthenticated'],
])('%s is %i', async (path, status, code) => {
  expect((await get(path, { token: stack.secrets.adminToken })).json).toMatchObject({ status, code })
})

describe('a status above 599', () => {
  const problem = { status: 502, code: 'upstream_failed', upstreamStatus: 701, detail: expect.stringContaining('701') }
  beforeEach(() => {
    upstream.handler = (_request, response) => response.writeHead(701, { 'x-secret': '1' }).end('odd')
  })

  test.each(['/plain', '/alias/x', '/cached', '/edited-retried'])('is passed on by %s', async (path) => {
    expect([await get(path), upstream.received.length]).toMatchObject([{ status: 701, text: 'odd' }, 1])
  })

  test.each([
    ['/marked', { 'x-mark': '1' }],
    ['/shared', { 'access-control-allow-origin': '*' }],
    ['/socket', {}],
    ['/held', {}],
  ])('is a 502 that names it on %s, which has to make the response anew', async (path, headers) => {
    await expect
      .poll(() => get(path, { headers: { origin: 'https://a.example' } }))
      .toMatchObject({
        json: problem,
        headers: { ...headers, 'x-request-id': expect.any(String) },
      })
  })

  test.each(['/restated', '/restated-socket'])('is replaced by SetStatus on %s', async (path) => {
    const { status, text, headers } = await get(path)
    expect([status, text, Object.keys(headers).join()]).toEqual([401, 'odd', expect.not.stringContaining('breakwater')])
  })
})

describe.each([
  ['its length', 'Content-Length: 100\r\n\r\n{"a":'],
  ['its last chunk', 'Transfer-Encoding: chunked\r\n\r\n5\r\n{"a":\r\n'],
])('an upstream that dies short of %s', (_name, rest) => {
  const dying = (status) => rawAnswer(`HTTP/1.1 ${status} X\r\nContent-Type: application/json\r\n${rest}`)

  test.each(Object.keys(BUFFERING).flatMap((id) => [id, `${id}-socket`]))('is 502 on the route %s', async (id) => {
    upstream.handler = dying(200)
    expect((await get(`/${id}/dying`)).json).toMatchObject({ status: 502, code: 'upstream_unreachable' })
  })

  test.each(Object.keys(BUFFERING))('is tried again by a Retry before the filter of the route %s', async (id) => {
    upstream.handler = (request) => {
      upstream.handler = undefined
      dying(200)(request)
    }
    expect([(await get(`/${id}-retried/${rest.length}`)).status, upstream.received.length]).toEqual([200, 2])
  })

  test('does no harm if its body is dropped', async () => {
    upstream.handler = dying(500)
    expect([(await get('/dropped')).status, upstream.received.length]).toEqual([204, 2])
  })
})

test('a header that is not UTF-8 is read as Latin-1 on a socket', async () => {
  upstream.handler = rawAnswer(Buffer.from('HTTP/1.1 200 OK\r\nX-Name: caf\xe9\r\n\r\n', 'latin1'))
  expect(Buffer.from((await get('/socket')).headers['x-name'], 'latin1').toString()).toBe('café')
})

test('an apostrophe in a query is encoded where no socket can be used, and the request still arrives', async () => {
  for (const body of ['first', 'second']) await stack.call('POST', "/proxied?a='b'", { body })
  expect(upstream.received.map(({ url, body }) => `${url} ${body}`)).toEqual([
    '/proxied?a=%27b%27 first',
    '/proxied?a=%27b%27 second',
  ])
  expect((await get("/bound/x?a='b'")).json.url).toBe(`${stack.url}/x?a=%27b%27`)
})

test('a timeout is for the head of the answer, not for its body', async () => {
  upstream.handler = async (_request, response) => {
    response.write('slow ')
    await realWait(500, "the gateway's timer of 200 ms must have had its chance")
    response.end('body')
  }
  expect((await get('/hasty')).text).toBe('slow body')
})

test("forward: goes on through another route, with the first one's changes", async () => {
  await get('/alias/a%20b?q=1')
  expect(upstream.last).toMatchObject({ url: '/a%20b?q=1', headers: { 'x-via': 'alias' } })
})

test('a body is sent again on a retry only if it fits the buffer', async () => {
  await stack.call('POST', '/retried?status=502', { body: 'small' })
  expect(upstream.received.map(({ body }) => body)).toEqual(['small', 'small', 'small'])
  upstream.reset()
  await stack.call('POST', '/retried?status=502', { body: 'x'.repeat(1024 * 1024 + 1) })
  await stack.call('PUT', '/retried?status=502', { body: 'small' })
  expect(upstream.received.map(({ body }) => body.length)).toEqual([1024 * 1024 + 1, 5])
})
