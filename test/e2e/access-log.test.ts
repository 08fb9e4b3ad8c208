import { beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { deadAddress, times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const stack = useStack({ clock: true })
const get = (path, options) => stack.call('GET', path, options)

beforeAll(async () => {
  const routes = [
    route('plain', upstream.url),
    route('stamped', upstream.url, 'AddResponseHeader=X-Stamp,1'),
    route('stamped-on-the-way', 'forward:/plain', 'AddResponseHeader=X-Stamp,1'),
    route('stamped-fallback', await deadAddress(), 'AddResponseHeader=X-Stamp,1', {
      name: 'CircuitBreaker',
      args: { fallbackUri: 'forward:/plain' },
    }),
  ]
  await stack.publish(['routes/test', routeFile(routes)])
})
beforeEach(() => upstream.reset())

describe('the access log', () => {
  const linesFor = (id) => stack.logs.filter((line) => line.includes(id)).map((line) => JSON.parse(line))
  const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01'

  test('has one line for each request, with its ids and no secrets', async () => {
    const answer = await get('/plain/a;jsessionid=hush?token=hush', {
      token: 'hush',
      headers: { cookie: 'a=hush', traceparent },
    })
    const requestId = answer.headers['x-request-id']
    expect(upstream.last.headers).toMatchObject({ traceparent, 'x-request-id': requestId })
    await expect
      .poll(() => linesFor(requestId))
      .toEqual([
        {
          event: 'request',
          requestId,
          traceId: traceparent.slice(3, 35),
          method: 'GET',
          path: '/plain/a',
          route: 'plain',
          status: 200,
          elapsedMs: expect.any(Number),
        },
      ])
    expect(stack.logs.join()).not.toMatch(new RegExp(`hush|${stack.secrets.adminToken}`))
  })

  describe('under a burst', () => {
    /** How many of its answers had an id, and the lines that they left. */
    async function burst(name, path) {
      await stack.clock.crawlFromNextSecond(30)
      const answers = await times(200, (index) => get(path, { headers: { 'x-request-id': `${name}-${index}` } }))
      await get('/plain?status=500', { headers: { 'x-request-id': `end-of-${name}` } })
      await expect.poll(() => linesFor(`end-of-${name}`)).toHaveLength(1)
      return { withId: answers.filter(({ headers }) => headers['x-request-id']).length, lines: linesFor(`"${name}-`) }
    }

    test('samples successes by default, and every answer keeps its id', async () => {
      const { withId, lines } = await burst('many', '/plain')
      expect([withId, lines.length > 20, lines.length < 120]).toEqual([200, true, true])
      expect([lines[0].sampleRate, lines.at(-1).sampleRate < 0.3]).toEqual([undefined, true])
    })

    test('keeps every error', async () => {
      expect((await burst('errors', '/plain?status=404')).lines).toHaveLength(200)
    })

    test('keeps to a rate that the operator has given', async () => {
      await stack.publish(['gateway', { accessLogRate: 1 }])
      expect((await burst('all', '/plain')).lines).toHaveLength(200)
    })
  })

  test('can be sampled, errors apart', async () => {
    await stack.publish(['gateway', { accessLogRate: 0 }])
    await get('/plain', { headers: { 'x-request-id': 'sampled-quiet' } })
    await get('/plain?status=500', { headers: { 'x-request-id': 'sampled-loud' } })
    await expect.poll(() => linesFor('sampled-').map(({ requestId }) => requestId)).toEqual(['sampled-loud'])
  })

  describe('outside its sample', () => {
    beforeAll(() => stack.publish(['gateway', { accessLogRate: 0 }]))

    test('the upstream gets the id, and the client only with an error', async () => {
      const answer = await get('/plain')
      expect([upstream.last.headers['x-request-id'], answer.headers['x-request-id']]).toEqual([
        expect.any(String),
        undefined,
      ])
      const refusal = await get('/plain?status=404')
      expect(refusal.headers['x-request-id']).toBe(upstream.last.headers['x-request-id'])
      expect((await get('/unrouted')).headers['x-request-id']).toEqual(expect.any(String))
    })

    // These answers are passed on without a copy, so it is the runtime that must leave these headers out.
    test("the headers of the upstream's connection do not reach the client", async () => {
      const own = {
        connection: 'keep-alive',
        'keep-alive': 'timeout=77',
        te: 'trailers',
        trailer: 'x-sum',
        upgrade: 'h2',
      }
      upstream.handler = (_request, response) => response.writeHead(200, own).end('ok')
      const { headers, text } = await get('/plain')
      expect([text, ...['keep-alive', 'te', 'trailer', 'upgrade'].filter((name) => name in headers)]).toEqual(['ok'])
    })

    test("an upstream still cannot set Breakwater's cookies", async () => {
      upstream.handler = (_request, response) =>
        response.writeHead(200, { 'set-cookie': ['a=1', 'breakwater_session=x', 'b=2'] }).end()
      expect((await get('/plain')).headers['set-cookie']).toEqual(['a=1', 'b=2'])
    })

    test.each(['stamped', 'stamped-on-the-way', 'stamped-fallback'])(
      'the route %s can change the answer',
      async (id) => {
        expect((await get(`/${id}`)).headers['x-stamp']).toBe('1')
        expect(upstream.received).toHaveLength(1)
      },
    )
  })
})
