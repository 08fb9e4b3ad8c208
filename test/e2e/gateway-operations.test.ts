import { beforeAll, describe, expect, test } from 'vitest'
import { times, useUpstream } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { Visitor } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()

describe('with one host', () => {
  const stack = useStack()
  const explain = async (question) => (await stack.admin('POST', '/api/routes/explain', question)).json
  const actuator = (method, path, body) => stack.admin(method, `/actuator/gateway${path}`, body)

  beforeAll(() => {
    const limiter = {
      name: 'RequestRateLimiter',
      args: { keyResolver: 'ip', 'bucket4j-rate-limiter': { capacity: 1, refillPeriod: '1h' } },
    }
    const routes = [
      { id: 'beta', uri: upstream.url, predicates: ['Path=/items/{id}', 'Header=X-Beta'] },
      {
        id: 'items',
        uri: upstream.url,
        predicates: ['Path=/items/{id}'],
        filters: ['SetPath=/v2/{id}', 'AddRequestHeader=X-Id, {id}', limiter],
      },
    ]
    return stack.publish(
      ['routes/test', routeFile(routes)],
      ['rules/gateway/gw-flow', [{ resource: 'items', count: 1, intervalSec: 3600 }]],
    )
  })

  test('explain says which route wins, why others lose and what would be sent, and spends nothing', async () => {
    const [answer] = await times(3, () => explain({ url: '/items/7?a=1', ip: '192.0.2.1' }))
    expect(answer).toMatchObject({
      route: 'items',
      variables: { id: '7' },
      upstream: {
        method: 'GET',
        url: `${upstream.url}/v2/7?a=1`,
        headers: { 'x-id': '7', 'x-forwarded-for': '192.0.2.1' },
      },
    })
    expect(answer.routes.find(({ id }) => id === 'beta')).toMatchObject({
      matches: false,
      failedPredicate: 'Header=X-Beta',
    })
    expect(upstream.received).toEqual([])
    expect((await stack.call('GET', '/items/7', { headers: { 'cf-connecting-ip': '192.0.2.1' } })).status).toBe(200)
  })

  test('explain shows where the gateway would answer by itself', async () => {
    expect(await explain({ method: 'post', url: '/api/order' })).toMatchObject({
      route: 'order-api',
      upstream: null,
      response: { status: 401 },
    })
    expect(await explain({ url: '/nothing' })).toMatchObject({ route: null, response: { status: 404 } })
    expect(await explain({ url: 'https://a.example/sso/token' })).toMatchObject({ route: null, reserved: '/sso/' })
    expect(await explain('{"url": }')).toMatchObject({ code: 'malformed_body', detail: expect.stringContaining('}') })
    expect(await explain('{\n"url": "/",\n}')).toMatchObject({ code: 'malformed_body', line: 3 })
    expect((await explain('['.repeat(33) + ']'.repeat(33))).detail).toBe('Line 1: Nested more than 32 levels deep.')
    expect((await explain({ url: '/', headers: { 'bad name': '' } })).status).toBe(422)
    expect((await stack.call('POST', '/_admin/api/routes/explain', { body: { url: '/' } })).status).toBe(401)
  })

  test('the actuator lists routes, and adds and deletes its own', async () => {
    expect((await actuator('GET', '/routes/beta')).json).toMatchObject({
      route_id: 'beta',
      uri: upstream.url,
      order: 0,
      predicate: 'Path=/items/{id} && Header=X-Beta',
    })
    const posted = (id) => ({
      uri: upstream.url,
      predicates: [{ name: 'Path', args: { _genkey_0: `/${id}/**` } }],
      filters: [{ name: 'RewritePath', args: { regexp: '/(?<all>.*)', replacement: '/x/${all}' } }],
    })
    const added = await times(5, (index) => actuator('POST', `/routes/added${index}`, posted(`added${index}`)))
    expect(added.map(({ status }) => status)).toEqual(Array(5).fill(201))
    expect((await actuator('POST', '/refresh')).status).toBe(200)
    expect((await actuator('GET', '/routes')).json.filter(({ set }) => set === 'actuator')).toHaveLength(5)
    expect((await stack.call('GET', '/added3/a')).json.url).toBe('/x/added3/a')

    expect((await actuator('POST', '/routes/bad', { ...posted('bad'), filters: ['Nope'] })).json).toMatchObject({
      status: 400,
      detail: expect.stringContaining('Route bad: Nope'),
    })
    const deleted = [
      await actuator('DELETE', '/routes/added3'),
      await actuator('DELETE', '/routes/added3'),
      await actuator('DELETE', '/routes/beta'),
    ]
    expect(deleted.map(({ status }) => status)).toEqual([200, 404, 404])
    expect([(await stack.call('GET', '/added3/a')).status, (await actuator('GET', '/routes/added3')).status]).toEqual([
      404, 404,
    ])
    expect((await stack.call('GET', '/_admin/actuator/gateway/routes')).status).toBe(401)
  })

  test('a set is warned of the routes that it shadows in others', async () => {
    const { problems } = (
      await stack.admin(
        'PUT',
        '/api/routes/greedy?dryRun=true',
        routeFile([{ ...route('items', upstream.url), id: 'all', order: -1 }]),
      )
    ).json
    expect(problems.map(({ message }) => message)).toContain(
      'Route all: It takes all the requests of the route beta of the set test.',
    )
  })
})

describe('with a host of its own for the platform', () => {
  const stack = useStack({
    arrange({ gateway }) {
      gateway.bindings = { ...gateway.bindings, PLATFORM_HOST: 'admin.example' }
      return []
    },
  })
  const statusAt = async (host, path) => (await stack.call('GET', path, { headers: { host } })).status

  /** Keeps cookies by host, and reaches every host at the gateway's port. */
  class RoamingVisitor extends Visitor {
    jars = new Map()

    async send(method, url, options) {
      const { host, pathname, search } = new URL(url)
      this.cookies = this.jars.get(host) ?? new Map()
      this.jars.set(host, this.cookies)
      return Object.assign(
        await super.send(method, stack.url + pathname + search, { ...options, headers: { ...options?.headers, host } }),
        { url },
      )
    }

    async follow(answer) {
      return answer.headers.location
        ? this.follow(await this.send('GET', new URL(answer.headers.location, answer.url).href))
        : answer
    }
  }

  beforeAll(async () => {
    const routes = [route('app', upstream.url, 'Authenticate'), route('nacos', upstream.url)]
    expect((await stack.admin('PUT', '/api/routes/test', routeFile(routes), { host: 'admin.example' })).status).toBe(
      200,
    )
  })

  test.each([
    ['/_admin/health', 200, 404],
    ['/sso/jwks', 200, 404],
    ['/api/product', 401, 404],
    ['/app', 404, 401],
  ])('%s is %i there and %i elsewhere', async (path, there, elsewhere) => {
    expect([await statusAt('admin.example', path), await statusAt('www.example', path)]).toEqual([there, elsewhere])
  })

  test('a route on another host can still ask for a sign-in, which returns to no other', async () => {
    const visitor = new RoamingVisitor()
    const page = await visitor.open('http://www.example/app/inbox')
    expect(new URL(page.url).host).toBe('admin.example')
    const landed = await visitor.submit(page, { username: 'owner', password: stack.secrets.demoPassword })
    expect([landed.url, JSON.parse(upstream.last.headers['x-breakwater-principal']).name]).toEqual([
      'http://www.example/app/inbox',
      'owner',
    ])
    expect((await visitor.send('GET', page.url.replace('www.example', 'evil.example'))).status).toBe(400)
  })
})
