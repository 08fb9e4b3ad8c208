import { beforeAll, describe, expect, test } from 'vitest'
import { statusesOf, times } from '../support/http.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
let tokens
let skus = 0

beforeAll(async () => {
  tokens = await accessTokens(stack, 'owner', 'clerk', 'rival', 'operator')
})

const api = (user, method, path, body, headers) =>
  stack.call(method, `/api${path}`, { token: tokens[user], body, headers })
const stockOf = async ({ id }) => (await api('owner', 'GET', `/product/${id}`)).json.stock
const order = (items, headers) => api('owner', 'POST', '/order', { items }, headers)

async function product(stock, price = 1250) {
  const answer = await api('owner', 'POST', '/product', { sku: `T-${++skus}`, name: 'Test mug', price, stock })
  expect(answer.status).toBe(201)
  return answer.json
}

describe('placing an order', () => {
  test('reserves stock and keeps the name and price', async () => {
    const [mug, lamp] = [await product(10), await product(3, 8900)]
    const placed = await order([
      { productId: mug.id, quantity: 2 },
      { productId: lamp.id, quantity: 1 },
      { productId: mug.id, quantity: 1 },
    ])
    expect(placed.status).toBe(201)
    expect(placed.json).toMatchObject({
      status: 'pending',
      total: 3 * 1250 + 8900,
      currency: 'USD',
      items: [
        { productId: mug.id, quantity: 3, price: 1250, name: 'Test mug' },
        { productId: lamp.id, quantity: 1, price: 8900 },
      ],
    })
    expect([await stockOf(mug), await stockOf(lamp)]).toEqual([7, 2])
    expect((await api('clerk', 'GET', `/order/${placed.json.id}`)).json).toEqual(placed.json)
    expect((await api('clerk', 'GET', '/order')).json.items[0]).toEqual(placed.json)
  })

  test('takes nothing when one line is short', async () => {
    const [plenty, scarce] = [await product(10), await product(1)]
    const refused = await order([
      { productId: plenty.id, quantity: 2 },
      { productId: scarce.id, quantity: 2 },
    ])
    expect(refused.status).toBe(409)
    expect(refused.json).toMatchObject({ code: 'out_of_stock', productId: scarce.id, available: 1 })
    expect([await stockOf(plenty), await stockOf(scarce)]).toEqual([10, 1])
  })

  test('gives one order for one Idempotency-Key, and refuses the key for another', async () => {
    const mug = await product(10)
    const key = { 'idempotency-key': 'basket-1' }
    const answers = await times(8, () => order([{ productId: mug.id, quantity: 2 }], key))
    expect(statusesOf(answers)).toEqual({ 201: 8 })
    expect(new Set(answers.map((answer) => answer.text)).size).toBe(1)
    expect((await order([{ productId: mug.id, quantity: 3 }], key)).json.code).toBe('idempotency_key_reused')
    expect(await stockOf(mug)).toBe(8)
  })

  test('takes 100 lines, more than a D1 statement could bind one by one', async () => {
    const products = await times(100, () => product(1, 100))
    const placed = await order(products.map(({ id }) => ({ productId: id, quantity: 1 })))
    expect(placed.json).toMatchObject({ total: 10_000, items: products.map(({ id }) => ({ productId: id })) })
  })

  test('refuses a total that a number cannot hold exactly, and frees the stock', async () => {
    const yacht = await product(100_000, 100_000_000_000)
    expect((await order([{ productId: yacht.id, quantity: 100_000 }])).status).toBe(422)
    expect(await stockOf(yacht)).toBe(100_000)
  })
})

describe('very large figures', () => {
  const adjust = ({ id }, change) => api('owner', 'POST', `/product/${id}/stock`, { change })

  test('stock is refused past a billion, even when adjustments race', async () => {
    const created = await api('owner', 'POST', '/product', { sku: 'MANY', name: 'x', price: 1, stock: 1e9 + 1 })
    expect([created.status, created.json.errors[0].field]).toEqual([422, 'stock'])
    const nail = await product(1e9 - 2)
    expect(statusesOf(await times(5, () => adjust(nail, 1)))).toEqual({ 200: 2, 422: 3 })
    expect([(await adjust(nail, 1)).json.detail, await stockOf(nail)]).toEqual([
      'change: Would take the stock past 1,000,000,000',
      1e9,
    ])
  })

  test('a product whose stock is past that can still be edited, and its stock lowered', async () => {
    const nail = await product(1e9)
    const placed = await order([{ productId: nail.id, quantity: 10 }])
    await adjust(nail, 10)
    await api('owner', 'POST', `/order/${placed.json.id}/cancel`)
    const patched = await api('owner', 'PATCH', `/product/${nail.id}`, { name: 'Nail' })
    expect(patched.json).toMatchObject({ name: 'Nail', stock: 1e9 + 10 })
    expect((await api('owner', 'PUT', `/product/${nail.id}`, patched.json)).status).toBe(200)
    expect([(await adjust(nail, 1)).status, (await adjust(nail, -1)).json.stock]).toEqual([422, 1e9 + 9])
  })

  describe("a day's sales", () => {
    const salesToday = async () => (await api('owner', 'GET', '/summary')).json.sales?.at(-1).amount
    const hugeOrder = async () =>
      (await order([{ productId: (await product(50_000, 1e11)).id, quantity: 50_000 }])).json.id
    const record = (action, id, fields) => api('owner', 'POST', `/order/${id}/${action}`, { reference: id, ...fields })
    let paid

    test('are refused past what a number holds exactly, and the order stays as it was', async () => {
      const [before, second] = [await salesToday(), await hugeOrder()]
      paid = await hugeOrder()
      expect((await record('pay', paid)).status).toBe(200)
      expect((await record('pay', second)).json).toMatchObject({ status: 409, code: 'quota_exceeded' })
      expect([await salesToday(), (await api('owner', 'GET', `/order/${second}`)).json.status]).toEqual([
        before + 5e15,
        'pending',
      ])
    })

    test.each(['18000000000000001', '2e21'])('that are %s already can be shown, and refunded from', async (amount) => {
      await stack.query('order', `update daily_sales set amount = ${amount} where amount > 1e15`)
      const home = await stack.call('GET', '/shop/home', { token: tokens.owner })
      expect([home.status, await salesToday()]).toEqual([200, Number(amount)])
      expect(home.text).toContain(`$${(Number(amount) / 100).toLocaleString('en')}.00`)
      expect((await record('refund', paid, { reference: amount, amount: 1e15 })).status).toBe(200)
    })
  })
})

describe('who may do what', () => {
  test("another merchant's records do not exist", async () => {
    const mug = await product(5)
    const placed = await order([{ productId: mug.id, quantity: 1 }])
    expect((await api('rival', 'GET', `/product/${mug.id}`)).status).toBe(404)
    expect((await api('rival', 'GET', `/order/${placed.json.id}`)).status).toBe(404)
    expect((await api('rival', 'POST', '/order', { items: [{ productId: mug.id, quantity: 1 }] })).status).toBe(404)

    expect((await api('rival', 'GET', '/product')).text).not.toContain(mug.id)
    expect(await stockOf(mug)).toBe(4)
  })

  test.each([
    ['clerk', 403, 'forbidden'],
    ['operator', 403, 'forbidden'],
    ['nobody', 401, 'unauthenticated'],
  ])('%s cannot write', async (user, status, code) => {
    for (const path of ['/product', '/order']) {
      const answer = await api(user, 'POST', path, {})
      expect([answer.status, answer.json.code, answer.headers['content-type']]).toEqual([
        status,
        code,
        'application/problem+json',
      ])
    }
  })

  test('identity headers from a client change nothing', async () => {
    const mug = await product(5)
    const merchant = { id: 'demo-harbour', name: 'x', currency: 'USD', timeZone: 'UTC' }
    const forged = {
      'x-breakwater-principal': JSON.stringify({
        kind: 'user',
        id: 'demo-owner',
        name: 'owner',
        merchant,
        permissions: ['product:read', 'platform:admin'],
      }),
      'x-merchant-id': merchant.id,
      'mf-route-override': 'breakwater-merchant',
    }
    await stack.publish([
      'routes/open',
      [{ id: 'open', uri: 'lb://merchant', predicates: ['Path=/open/**'], filters: ['StripPrefix=1'] }],
    ])
    expect((await api('nobody', 'GET', `/product/${mug.id}`, undefined, forged)).status).toBe(401)
    expect((await api('rival', 'GET', `/product/${mug.id}`, undefined, forged)).status).toBe(404)
    expect((await stack.call('GET', `/open/api/product/${mug.id}`, { headers: forged })).status).toBe(401)
    expect((await stack.call('GET', '/_admin/api/routes', { headers: forged })).status).toBe(401)
    expect((await stack.call('POST', '/sso/register', { headers: forged, body: {} })).status).toBe(401)
  })

  test('a machine token is no access token, nor the reverse', async () => {
    expect((await stack.call('GET', '/api/product', { token: stack.secrets.adminToken })).status).toBe(401)
    expect((await stack.call('GET', '/_admin/api/routes', { token: tokens.operator })).status).toBe(401)
  })
})

describe('bad input', () => {
  test.each([
    ['/product', { sku: 'A', name: 'x', price: 12.5, stock: 1 }, 'price'],
    ['/product', { sku: ' ', name: 'x', price: 1, stock: 1 }, 'sku'],
    ['/product', { sku: 'A', name: 'x', price: 1, stock: -1 }, 'stock'],
    ['/order', { items: [] }, 'items'],
    [
      '/order',
      {
        items: [
          { productId: 'a', quantity: 1 },
          { productId: 'b', quantity: 0 },
        ],
      },
      'items[1].quantity',
    ],
  ])('%s %j names the field', async (path, body, field) => {
    const answer = await api('owner', 'POST', path, body)
    expect([answer.status, answer.json.errors.map((error) => error.field)]).toEqual([422, [field]])
  })

  test('malformed JSON names the line', async () => {
    const answer = await api('owner', 'POST', '/product', '{\n"sku": "A",\n"name": oops\n}')
    expect(answer.json).toMatchObject({ status: 400, code: 'malformed_body', line: 3 })
  })

  test('a body past the limits is refused', async () => {
    expect((await api('owner', 'POST', '/product', { name: 'x'.repeat(70_000) })).status).toBe(413)
    expect((await api('owner', 'POST', '/product', '['.repeat(5000))).json.detail).toMatch(/Nested more than 32/)
  })

  test('an SKU is taken once in each shop', async () => {
    const body = { sku: 'SAME', name: 'x', price: 1, stock: 1 }
    const answers = [await api('owner', 'POST', '/product', body), await api('owner', 'POST', '/product', body)]
    expect(answers.map((answer) => answer.json.code)).toEqual([undefined, 'sku_taken'])
  })
})

test('paging visits every product once', async () => {
  const seen = []
  for (let after = ''; after !== null; ) {
    const { items, next } = (await api('clerk', 'GET', `/product?limit=7${after && `&after=${after}`}`)).json
    seen.push(...items.map((item) => item.id))
    after = next
  }
  const stored = await stack.query(
    'merchant',
    "select id from products where merchant_id = 'demo-harbour' order by id desc",
  )
  expect(seen).toEqual(stored.map((row) => row.id))
})
