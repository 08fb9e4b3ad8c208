import { gunzipSync, gzipSync } from 'node:zlib'
import { beforeEach, describe, expect, test } from 'vitest'
import { faultyService, tellInterposer, useFixture } from '../support/fixtures.ts'
import { call, deadAddress, useUpstream } from '../support/http.ts'
import { nacos, publishConfig } from '../support/nacos.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const upstream = useUpstream()
const caller = useFixture('caller')
const stack = useStack({
  clock: true,
  arrange({ gateway, order }) {
    const inventory = order.serviceBindings.INVENTORY
    order.serviceBindings.INVENTORY = 'merchant-link'
    gateway.serviceBindings.SERVICE_CALLER = { name: 'caller', props: { caller: 'gateway' } }
    return [caller('caller'), caller('caller-fresh'), faultyService('merchant-link', inventory)]
  },
})

const at = async (worker, method, path, body) =>
  (await call(method, (await stack.miniflare.unsafeGetDirectURL(worker)).origin + path, { body })).json
const invoke = (body) => at('caller', 'POST', '/call', body)
const overHttp = (options, more) =>
  invoke({ service: 'http', options: { url: upstream.url, backoffMs: 1, ...options }, ...more })
const answering = (...statuses) => {
  upstream.handler = (_request, response) =>
    response.writeHead(statuses[upstream.received.length - 1] ?? statuses.at(-1)).end('{"ok":true}')
}

beforeEach(() => upstream.reset())

describe('a declared service is called', () => {
  test('over a binding, with types, identity, origin and entrance intact', async () => {
    await stack.publish(['routes/test', routeFile([route('caller', 'lb://caller', 'StripPrefix=1')])])
    const { owner: token } = await accessTokens(stack, 'owner')
    const { json } = await stack.call('POST', '/caller/call', {
      token,
      body: { service: 'bound', input: { symbol: 'a/b c', depth: 3 } },
    })
    expect(json).toEqual({
      input: { symbol: 'a/b c', depth: 3 },
      origin: 'caller',
      entrance: '/call',
      principal: expect.stringContaining('"name":"owner"'),
    })
  })

  test('at a fixed URL, through its interceptors and with the trace', async () => {
    const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01'
    await stack.call('POST', '/caller/call', {
      headers: { traceparent },
      body: { service: 'http', options: { url: upstream.url }, input: { symbol: '?', depth: 1 } },
    })
    expect(upstream.last).toMatchObject({
      url: '/quotes/%3F?depth=1',
      headers: { traceparent, 'x-intercepted': 'get', 'x-breakwater-origin': 'caller' },
    })
    expect((await overHttp({}, { input: { symbol: '..' } })).threw).toBe('TypeError')
  })

  test("through the registry of the worker's namespace, past an instance that is dead", async () => {
    expect(await invoke({ service: 'listed' })).toMatchObject({ threw: 'ServiceError', reason: 'no_instance' })
    for (const port of [new URL(await deadAddress()).port, upstream.port]) {
      await nacos(stack, 'POST', '/ns/instance', {
        namespaceId: 'staging',
        serviceName: 'listed',
        ip: '127.0.0.1',
        port,
      })
    }
    await stack.clock.skip(2000)
    for (let turn = 0; turn < 4; turn++) expect((await invoke({ service: 'listed' })).port).toBe(upstream.port)
  })
})

test('only a call that is safe to repeat is retried, and only for a passing fault', async () => {
  const attemptsFor = async (statuses, more) => {
    upstream.reset()
    answering(...statuses)
    const { ok, threw } = await overHttp({}, more)
    return [upstream.received.length, ok ?? threw]
  }
  expect(await attemptsFor([503, 502, 200])).toEqual([3, true])
  expect(await attemptsFor([503])).toEqual([3, 'ServiceError'])
  expect(await attemptsFor([500])).toEqual([1, 'ServiceError'])
  expect(await attemptsFor([404], { fallback: 'plain' })).toEqual([1, 'ServiceRefusal'])
  expect(await attemptsFor([503], { call: 'buy', input: { note: '' }, fallback: 'plain' })).toEqual([1, 'ServiceError'])
})

test("an operator's timeout and log level for a service beat the code's, and secrets are not logged", async () => {
  await stack.publish(['clients/caller', { services: { http: { timeoutMs: 200, logLevel: 'full' } } }])
  await stack.clock.skip(2000)
  upstream.handler = () => {}
  expect(
    await overHttp({ timeoutMs: 60_000 }, { call: 'buy', input: { note: 'hello', apiKey: 'hush' } }),
  ).toMatchObject({ reason: 'timeout' })
  await expect.poll(() => stack.logs.find((line) => line.includes('service_call'))).toContain('hello')
  expect(stack.logs.join()).not.toContain('hush')
  await stack.admin('DELETE', '/api/clients/caller')
})

test('large bodies are compressed over HTTP, both ways', async () => {
  upstream.handler = async (request, response) => {
    const { note } = JSON.parse(gunzipSync(Buffer.concat(await request.toArray())))
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(JSON.stringify({ length: note.length })))
  }
  expect(await overHttp({ compression: true }, { call: 'buy', input: { note: 'x'.repeat(5000) } })).toEqual({
    length: 5000,
  })
})

test('each call is a guard resource, and a fallback answers blocks and failures', async () => {
  await stack.publish(['rules/caller/flow', [{ resource: 'GET:http://bound/quotes/{symbol}', count: 0 }]])
  await stack.clock.skip(2000)
  expect(await invoke({ service: 'bound', fallback: 'plain' })).toEqual({ stale: 'a' })
  expect(await invoke({ service: 'bound', fallback: 'factory' })).toEqual({ cause: 'FlowError' })
  expect(await invoke({ service: 'bound', call: 'buy', input: { note: 'ab' } })).toEqual({ length: 2 })
  expect(await overHttp({ url: await deadAddress() }, { fallback: 'factory' })).toEqual({ cause: 'ServiceError' })
})

test('with the merchant worker down an order fails clearly, and a lost reply reserves once', async () => {
  const { owner: token } = await accessTokens(stack, 'owner')
  const product = (
    await stack.call('POST', '/api/product', { token, body: { sku: 'S', name: 'S', price: 5, stock: 10 } })
  ).json
  const order = () =>
    stack.call('POST', '/api/order', {
      token,
      headers: { 'idempotency-key': 'k' },
      body: { items: [{ productId: product.id, quantity: 1 }] },
    })
  for (const mode of ['fail', 'lose reply']) {
    await tellInterposer(stack, { mode }, 'merchant-link')
    expect((await order()).json).toMatchObject({
      status: 503,
      code: 'dependency_unavailable',
      detail: expect.stringContaining('merchant'),
    })
    expect((await stack.call('GET', '/api/order', { token })).text).not.toContain(product.id)
  }
  await tellInterposer(stack, { mode: 'pass' }, 'merchant-link')
  expect((await order()).json.total).toBe(5)
  expect((await stack.call('GET', `/api/product/${product.id}`, { token })).json.stock).toBe(9)
})

describe('live config', () => {
  const publish = (dataId, content, group = 'DEFAULT_GROUP') =>
    publishConfig(stack, { tenant: 'staging', group, dataId, content })
  const config = (worker = 'caller') => at(worker, 'GET', '/config')

  test('names a required import that is missing', async () => {
    expect((await config()).value).toBe('The required import COMMON/shared.properties does not exist.')
  })

  test("is merged from imports, the service's file and its profile's", async () => {
    await publish('shared.properties', 'order.timeout=1h\norder.max-lines=5\ntags=a, b\nbase=1min', 'COMMON')
    await publish('caller.yml', 'order:\n  timeout: ${base}\n  auto-confirm: 7d')
    await publish('caller-eu.yml', 'order.auto_confirm: 1h')
    await expect
      .poll(async () => (await config()).value)
      .toEqual({ order: { timeout: 60_000, autoConfirm: 3_600_000, maxLines: 5 }, tags: ['a', 'b'] })
  })

  test('reloads within 2 s', async () => {
    await publish('caller-eu.yml', 'order: {timeout: 30s}')
    await stack.clock.skip(2000)
    expect((await config()).value.order).toMatchObject({ timeout: 30_000, autoConfirm: 7 * 86_400_000 })
  })

  test('reports an invalid update and keeps the last good value, in a new isolate too', async () => {
    await publish('caller-eu.yml', 'order: {timeout: soon}')
    await stack.clock.skip(2000)
    for (const worker of ['caller', 'caller-fresh']) {
      const { value, reports } = await config(worker)
      expect([value.order.timeout, reports.at(-1)]).toEqual([
        30_000,
        expect.stringContaining('order.timeout: must be a duration'),
      ])
    }
  })
})
