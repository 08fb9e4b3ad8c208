import { beforeAll, describe, expect, test } from 'vitest'
import { useFixture } from '../support/fixtures.ts'
import { call } from '../support/http.ts'
import { route, routeFile } from '../support/routes.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const COPIES = ['guarded', 'guarded-1', 'guarded-2']

const guarded = useFixture('guarded')
const stack = useStack({
  clock: true,
  arrange({ gateway }) {
    gateway.serviceBindings.SERVICE_GUARDED = { name: 'guarded', props: { caller: 'gateway' } }
    return COPIES.map(guarded)
  },
})
let urls
let turn = 0

const send = (method, path, options) => call(method, urls[turn++ % 3] + path, options)
const get = (path, options) => send('GET', path, options)
const run = async (body) => (await send('POST', '/call', { body })).text
const never = (resource, more) => ({ resource, count: 0, ...more })
const touchy = (resource) => ({ resource, grade: 2, count: 0, minRequestAmount: 1, timeWindow: 60 })

beforeAll(async () => {
  urls = await Promise.all(COPIES.map(async (name) => (await stack.miniflare.unsafeGetDirectURL(name)).origin))
  const items = [
    { object: 'vip', count: 3 },
    { object: '7', classType: 'int', count: 0 },
  ]
  await stack.publish(
    ['routes/test', routeFile([route('guarded', 'lb://guarded', 'StripPrefix=1')])],
    [
      'rules/guarded/flow',
      [
        never('shut'),
        never('db', { strategy: 2, refResource: '/lookup/{kind}' }),
        never('db', { strategy: 2, refResource: '/relay' }),
      ],
    ],
    ['rules/guarded/degrade', ['counted', 'ignored', 'untraced', 'outer-of-shut', 'manual', '/throws'].map(touchy)],
    [
      'rules/guarded/param-flow',
      [{ resource: 'hot', paramIdx: 1, count: 1, durationInSec: 3600, paramFlowItemList: items }],
    ],
    [
      'rules/guarded/authority',
      [
        { resource: 'GET:/custom/item', limitApp: 'acme' },
        { resource: 'private', limitApp: 'nobody' },
      ],
    ],
  )
})

describe('guard()', () => {
  const all = ['blockHandler', 'fallback', 'defaultFallback']

  test.each([
    [{ resource: 'open', handlers: all }, 'work(1,2)'],
    [{ resource: 'shut', handlers: all }, 'blockHandler(1,2,FlowError)'],
    [{ resource: 'shut', handlers: all.slice(1) }, 'fallback(1,2,FlowError)'],
    [{ resource: 'shut', handlers: all.slice(2), trace: 'type' }, 'defaultFallback(FlowError)'],
    [{ resource: 'shut' }, 'threw FlowError!'],
    [{ resource: 'private' }, 'threw AuthorityError!'],
    [{ resource: 'open', nested: 'shut', handlers: all }, 'blockHandler(1,2,FlowError)'],
    [{ resource: 'open', throws: 'type', handlers: all }, 'fallback(1,2,TypeError)'],
    [{ resource: 'open', throws: 'type', handlers: ['blockHandler', 'defaultFallback'] }, 'defaultFallback(TypeError)'],
    [{ resource: 'open', throws: 'type', handlers: ['blockHandler'] }, 'threw TypeError'],
    [{ resource: 'open', throws: 'type', handlers: all, ignore: 'type', trace: 'type' }, 'threw TypeError'],
    [{ resource: 'open', throws: 'type', handlers: all, trace: 'range' }, 'threw TypeError'],
  ])('%j gives %s', async (body, expected) => {
    expect(await run({ args: [1, 2], ...body })).toBe(expected)
  })

  test.each([
    [{ resource: 'counted', throws: 'type', handlers: ['fallback'] }, 'threw DegradeError!'],
    [{ resource: 'ignored', throws: 'type', ignore: 'type' }, 'work()'],
    [{ resource: 'untraced', throws: 'type', trace: 'range' }, 'work()'],
    [{ resource: 'outer-of-shut', nested: 'shut' }, 'work()'],
  ])('after %j, the next call to a breaker that opens on one error gives %s', async (body, expected) => {
    await run(body)
    await stack.clock.settle()
    expect(await run({ resource: body.resource })).toBe(expected)
  })

  test('hot parameters are limited by value and type, across three isolates', async () => {
    const outcomes = []
    for (const value of ['a', 'a', 'vip', 'vip', 'vip', 'vip', 7, '7', null, null])
      outcomes.push(await run({ resource: 'hot', args: [0, value] }))
    expect(outcomes.map((text) => (text === 'threw ParamFlowError!' ? 'x' : '.')).join('')).toBe('.x...xx...')
  })
})

test('a manual entry reports the error that it is exited with', async () => {
  expect([(await get('/manual')).status, (await get('/manual?fail=1')).status]).toEqual([200, 200])
  await expect.poll(async () => (await get('/manual')).json.code).toBe('circuit_open')
})

describe('the Hono middleware', () => {
  test('names a resource by its pattern, and believes no header from the internet', async () => {
    const headers = { 'x-breakwater-origin': 'admin', 'x-breakwater-entrance': 'elsewhere' }
    expect((await get('/order/17', { headers })).json).toEqual({ origin: 'anonymous', entrance: '/order/{id}' })
  })

  test("takes the origin from the gateway's credential, or from the binding", async () => {
    const { owner, clientId } = await accessTokens(stack, 'owner')
    expect((await stack.call('GET', '/guarded/order/1', { token: owner })).json.origin).toBe(clientId)
    expect((await get('/relay/context')).json).toEqual({ origin: 'neighbour', entrance: '/relay/context' })
  })

  test('carries the entrance through nested calls and across a binding', async () => {
    expect((await get('/report')).status).toBe(200)
    expect((await get('/lookup/any')).json).toMatchObject({ status: 429, route: '/lookup/{kind}', resource: 'db' })
    expect((await get('/relay')).json).toMatchObject({ status: 429, route: '/report', resource: 'db' })
  })

  test('counts a thrown error', async () => {
    expect((await get('/throws')).status).toBe(500)
    await expect.poll(async () => (await get('/throws')).status).toBe(503)
  })

  test('takes an origin parser and a block handler, whose own failure gives the default response', async () => {
    expect((await get('/custom/item?tenant=acme')).text).toBe('item')
    expect(await get('/custom/item')).toMatchObject({ status: 418, text: 'AuthorityError on GET:/custom/item' })
    expect((await get('/custom/item?crash')).json).toMatchObject({ status: 403, code: 'authority_denied' })
  })
})

test("Breakwater's own workers are guarded, and a sold-out product opens no breaker", async () => {
  const { owner: token } = await accessTokens(stack, 'owner')
  await stack.publish(
    ['rules/merchant/flow', [never('/api/product/{id}')]],
    ['rules/order/degrade', [touchy('place-order')]],
    ['rules/order/param-flow', [{ resource: 'place-order', paramIdx: 0, count: 2, durationInSec: 3600 }]],
  )
  await stack.clock.skip(2000)
  const soldOut = (await stack.call('GET', '/api/product', { token })).json.items.find(({ stock }) => stock === 0)
  expect((await stack.call('GET', `/api/product/${soldOut.id}`, { token })).status).toBe(429)
  const codes = []
  for (let attempt = 0; attempt < 3; attempt++) {
    codes.push(
      (await stack.call('POST', '/api/order', { token, body: { items: [{ productId: soldOut.id, quantity: 1 }] } }))
        .json.code,
    )
  }
  expect(codes).toEqual(['out_of_stock', 'out_of_stock', 'param_flow_limited'])
})
