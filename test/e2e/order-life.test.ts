import { v7 as uuidv7 } from 'uuid'
import { afterEach, beforeAll, describe, expect, test } from 'vitest'
import { faultyService, tellInterposer } from '../support/fixtures.ts'
import { statusesOf, times } from '../support/http.ts'
import { shopApi } from '../support/people.ts'
import { logQueries, scanningQueries } from '../support/query-plans.ts'
import { expectBooksToAgree, runTimers } from '../support/shop.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack({
  clock: true,
  arrange(workers) {
    const { order } = workers
    logQueries(workers)
    const between = faultyService('inventory', order.serviceBindings.INVENTORY)
    order.serviceBindings.INVENTORY = 'inventory'
    return [between]
  },
})
let token
let api
let carrierId
let serial = 0

beforeAll(async () => {
  token = (await accessTokens(stack, 'owner')).owner
  api = shopApi(stack, token)
  carrierId = (await api('POST', '/carrier', { name: 'Barge', trackingUrl: 'https://example.com/t/{number}' })).id
})
afterEach(() => expectBooksToAgree(stack))

const post = (path, body, headers) => stack.call('POST', `/api${path}`, { token, body, headers })
const stockOf = async (id) => (await api('GET', `/product/${id}`)).stock
const statusOf = async (id) => (await api('GET', `/order/${id}`)).status
const inventoryWill = (mode) => tellInterposer(stack, { mode }, 'inventory')
const newProduct = async (stock = 10) =>
  (await api('POST', '/product', { sku: `L-${++serial}`, name: 'Oar', price: 1000, stock })).id

async function newOrder(...steps) {
  const productId = await newProduct()
  const { id } = await api('POST', '/order', { items: [{ productId, quantity: 3 }] })
  if (steps.includes('pay')) await api('POST', `/order/${id}/pay`, { reference: id })
  if (steps.includes('ship')) await api('POST', '/shipment', { orderId: id, carrierId })
  return { id, productId }
}

test('200 simultaneous orders for 50 units sell exactly 50, under the shipped rules', async () => {
  const productId = await newProduct(50)
  expect(statusesOf(await times(200, () => post('/order', { items: [{ productId, quantity: 1 }] })))).toEqual({
    201: 50,
    409: 150,
  })
  for (const type of ['flow', 'param-flow', 'degrade'])
    expect((await stack.admin('GET', `/api/rules/order/${type}`)).text).toContain('place-order')
})

test('a payment and a refund are each recorded once, and show in the sales', async () => {
  const today = async () => (await api('GET', '/summary')).sales.at(-1).amount
  const [before, { id }, other] = [await today(), await newOrder(), await newOrder()]
  expect((await post(`/order/${id}/pay`, { reference: 'p', amount: 2999 })).json.detail).toBe(
    'amount: Must be the total, $30.00',
  )
  expect(statusesOf(await times(5, () => post(`/order/${id}/pay`, { reference: 'p' })))).toEqual({ 200: 5 })
  expect([
    (await post(`/order/${id}/pay`, { reference: 'q' })).json.code,
    (await post(`/order/${other.id}/pay`, { reference: 'p' })).json.code,
  ]).toEqual(['wrong_status', 'reference_reused'])

  expect(statusesOf(await times(5, () => post(`/order/${id}/refund`, { reference: 'r', amount: 500 })))).toEqual({
    200: 5,
  })
  expect(statusesOf(await times(4, (n) => post(`/order/${id}/refund`, { reference: `r${n}`, amount: 1000 })))).toEqual({
    200: 2,
    422: 2,
  })
  expect([await today(), await statusOf(id)]).toEqual([before + 500, 'paid'])
  expect(
    (await api('GET', `/order/${id}/history`)).map(({ actor, action, amount }) => `${actor} ${action} ${amount}`),
  ).toEqual([
    'owner placed null',
    'owner paid 3000',
    'owner refunded 500',
    'owner refunded 1000',
    'owner refunded 1000',
  ])
})

test('a refund of one unit more than is left is refused', async () => {
  const { id } = await newOrder('pay')
  const refund = async (amount) => (await post(`/order/${id}/refund`, { reference: `${id} ${amount}`, amount })).status
  expect([await refund(3001), await refund(1000), await refund(2001), await refund(2000)]).toEqual([422, 200, 422, 200])
  expect(await api('GET', `/order/${id}`)).toMatchObject({ status: 'refunded', refunded: 3000 })
})

describe('a reference that is sent again', () => {
  const outcomeOf = ({ status, json }) => (status < 300 ? json.id : `${status} ${json.code} ${json.detail}`)

  test('repeats a refund only if it asks for the same amount', async () => {
    const { id } = await newOrder('pay')
    const refund = async (name, fields) =>
      outcomeOf(await post(`/order/${id}/refund`, { reference: `${name} ${id}`, ...fields }))
    const refused = '422 reference_reused reference: Is recorded already for $5.00, not'
    expect([
      await refund('part', { amount: 500 }),
      await refund('part', { amount: 500, note: 'Another note' }),
      await refund('part', { amount: 600 }),
      await refund('part'),
    ]).toEqual([id, id, `${refused} $6.00`, `${refused} all that remains`])
    expect((await api('GET', `/order/${id}`)).refunded).toBe(500)

    expect(await times(4, () => refund('rest'))).toEqual([id, id, id, id])
    expect([await refund('rest', { amount: 2500 }), await refund('part')]).toEqual([id, `${refused} all that remains`])
  })

  test('repeats a payment only for the same order and amount', async () => {
    const [{ id }, other] = [await newOrder('pay'), await newOrder()]
    const { number } = await api('GET', `/order/${id}`)
    const pay = async (orderId, fields) => outcomeOf(await post(`/order/${orderId}/pay`, { reference: id, ...fields }))
    await api('POST', `/order/${id}/refund`, { reference: id, amount: 1 })
    expect([await pay(id, { note: 'Another note' }), await pay(id, { amount: 1 }), await pay(other.id)]).toEqual([
      id,
      '422 reference_reused reference: Is recorded already for $30.00, not $0.01',
      `422 reference_reused reference: Is recorded already for order #${number}`,
    ])
  })

  test('repeats a shipment only if it has the same items', async () => {
    const [a, b] = [await newProduct(), await newProduct()]
    const itemsOf = (lines) => lines.map(([productId, quantity]) => ({ productId, quantity }))
    const { id: orderId, items } = await api('POST', '/order', {
      items: itemsOf([
        [a, 3],
        [b, 3],
      ]),
    })
    await api('POST', `/order/${orderId}/pay`, { reference: orderId })
    const ship = async (trackingNumber, ...lines) =>
      outcomeOf(await post('/shipment', { orderId, carrierId, trackingNumber, items: lines[0] && itemsOf(lines) }))
    const refused = '422 reference_reused trackingNumber: Is recorded already for a shipment'
    const [skuA, skuB] = items.map(({ sku }) => sku)

    const first = await ship('ONE', [a, 2], [b, 1])
    expect([
      await ship('ONE', [b, 1], [a, 1], [a, 1]),
      await ship('ONE', [a, 1], [b, 1]),
      await ship('ONE', [a, 2]),
      await ship('ONE'),
    ]).toEqual([
      first,
      `${refused} with 2 of ${skuA}, not 1`,
      `${refused} with 1 of ${skuB}, not 0`,
      `${refused} of part of the order, not all that remains`,
    ])
    await ship('TWO', [a, 1])
    expect(await ship('TWO', [a, 1], [b, 2])).toBe(`${refused} with 0 of ${skuB}, not 2`)

    const rest = await times(4, () => ship('REST'))
    const { items: shipments } = await api('GET', `/shipment?orderId=${orderId}`)
    expect([shipments.length, ...new Set([...rest, await ship('REST', [b, 2])])]).toEqual([3, shipments[0].id])
    expect(await ship('ONE')).toBe(`${refused} of part of the order, not all that remains`)
  })

  test('repeats a stock adjustment only if it makes the same change', async () => {
    const id = await newProduct()
    const adjust = async (fields) => outcomeOf(await post(`/product/${id}/stock`, { reference: 'count', ...fields }))
    expect([
      await adjust({ change: 2 }),
      await adjust({ change: 2, note: 'Again' }),
      await adjust({ change: 3 }),
    ]).toEqual([id, id, '422 reference_reused reference: Is recorded already for a change of 2, not 3'])
  })

  test('as an Idempotency-Key repeats an order only if every field is the same', async () => {
    const productId = await newProduct()
    const { id: memberId } = await api('POST', '/member', { name: 'Rowing Club', email: 'keys@example.com' })
    const order = { items: [{ productId, quantity: 1 }] }
    const place = async (fields) =>
      (await post('/order', { ...order, ...fields }, { 'idempotency-key': productId })).status
    expect([
      await place(),
      await place({ memberId: null, shipTo: null }),
      await place({ memberId }),
      await place({ shipTo: 'Quay 1' }),
      await place({ items: [...order.items, ...order.items] }),
      await stockOf(productId),
    ]).toEqual([201, 201, 422, 422, 422, 9])
  })
})

test('cancel racing pay has one winner', async () => {
  for (const { id, productId } of await times(12, () => newOrder())) {
    const [cancel, pay] = await Promise.all([post(`/order/${id}/cancel`), post(`/order/${id}/pay`, { reference: id })])
    expect([cancel.status, pay.status, await statusOf(id), await stockOf(productId)]).toEqual(
      cancel.status === 200 ? [200, 409, 'cancelled', 10] : [409, 200, 'paid', 7],
    )
  }
})

test('part of an order ships once, and a refund returns only the rest to stock', async () => {
  const { id: orderId, productId } = await newOrder('pay')
  const ship = (quantity, trackingNumber) =>
    post('/shipment', { orderId, carrierId, trackingNumber, items: [{ productId, quantity }] })
  const answers = await times(3, () => ship(1, 'A/1'))
  expect([new Set(answers.map(({ json }) => json.id)).size, answers[0].json.trackingUrl]).toEqual([
    1,
    'https://example.com/t/A%2F1',
  ])
  expect([(await ship(3, 'B')).json.detail, await statusOf(orderId)]).toEqual([
    'items: Only 2 of Oar left to ship',
    'paid',
  ])

  const track = (status, at) => api('POST', `/shipment/${answers[0].json.id}/events`, { status, at })
  await track('delivered', '2030-01-02T00:00:00Z')
  expect((await track('in_transit', '2030-01-02T08:00:00+09:00')).status).toBe('delivered')
  expect([
    (await api('POST', `/order/${orderId}/refund`, { reference: orderId })).status,
    await stockOf(productId),
  ]).toEqual(['refunded', 9])
})

test('a purchased line takes one review, and a hidden one does not count', async () => {
  const { id: orderId, productId } = await newOrder()
  const review = (fields) => post('/review', { orderId, productId, rating: 2, ...fields })
  expect((await review()).json.code).toBe('wrong_status')
  const second = await api('POST', '/order', { items: [{ productId, quantity: 1 }] })
  for (const id of [orderId, second.id]) await api('POST', `/order/${id}/pay`, { reference: id })
  expect(statusesOf([...(await times(3, () => review())), await review({ productId: await newProduct() })])).toEqual({
    201: 1,
    409: 2,
    404: 1,
  })
  const { id } = (await review({ orderId: second.id, rating: 5 })).json
  const rating = () => api('GET', `/review/rating?productId=${productId}`)
  expect(await rating()).toEqual({ average: 3.5, count: 2 })
  await api('PATCH', `/review/${id}`, { hidden: true })
  expect([await api('PATCH', `/review/${id}`, { reply: 'Thanks', rating: 1 }), await rating()]).toMatchObject([
    { reply: 'Thanks', rating: 5, hidden: true },
    { average: 2, count: 1 },
  ])
})

test('the timers follow the config centre, live', async () => {
  const [unpaid, paid, shipped] = [await newOrder(), await newOrder('pay'), await newOrder('pay', 'ship')]
  const after = async (minutes) => [
    await runTimers(stack, minutes),
    ...(await Promise.all([unpaid, paid, shipped].map(({ id }) => statusOf(id)))),
  ]
  expect(await after(6)).toEqual(['ok', 'pending', 'paid', 'shipped'])
  await stack.publish(['configs/public/DEFAULT_GROUP/order.yml', 'order:\n  timeout: 5m\n  auto-confirm: 1h'])
  await stack.clock.skip(2000)
  expect([await after(6), await stockOf(unpaid.productId)]).toEqual([['ok', 'cancelled', 'paid', 'shipped'], 10])
  expect(await after(61)).toEqual(['ok', 'cancelled', 'paid', 'completed'])
})

describe('an order that is not placed', () => {
  const rowCounts = () =>
    Promise.all(
      [
        ['merchant', 'reservations'],
        ['merchant', 'stock_movements'],
        ['order', 'orders'],
      ].map(async ([owner, table]) => (await stack.query(owner, `select count(*) as n from ${table}`))[0].n),
    )
  /** Calls the merchant worker as the order worker does. */
  const inventory = async (method, path, body) =>
    (await stack.miniflare.getWorker('inventory')).fetch(`http://merchant${path}`, {
      method,
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    })
  const reserve = async (orderId, productId) => {
    const items = [{ productId, quantity: 1 }]
    return (await (await inventory('PUT', `/reservations/${orderId}`, { merchantId: 'demo-harbour', items })).json())
      .outcome
  }
  const draftIds = async () =>
    (await stack.query('order', 'select id from orders where number is null')).map(({ id }) => id)

  test('leaves no row behind, whatever it was refused for', async () => {
    const add = async (fields) =>
      (await api('POST', '/product', { sku: `L-${++serial}`, name: 'Oar', price: 1, ...fields })).id
    const refused = [await add(), await add({ onSale: false }), 'unknown', await add({ price: 1e11, stock: 100_000 })]
    await runTimers(stack, 2)
    const before = await rowCounts()
    const answers = await times(12, (n) =>
      post('/order', { items: [{ productId: refused[n % 4], quantity: 100_000 }] }),
    )
    expect(statusesOf(answers)).toEqual({ 404: 3, 409: 6, 422: 3 })
    expect([await runTimers(stack, 2), await rowCounts()]).toEqual(['ok', before])
  })

  test.each(['fail', 'lose reply'])('takes no stock when its reservation arrives late, after "%s"', async (mode) => {
    const [productId, placed] = [await newProduct(), await newOrder()]
    const [reservations] = await rowCounts()
    await inventoryWill(mode)
    await post('/order', { items: [{ productId, quantity: 1 }] })
    await inventoryWill('pass')
    const [draftId] = await draftIds()
    await runTimers(stack, 2)
    expect([await reserve(draftId, productId), await stockOf(productId), (await rowCounts())[0]]).toEqual([
      'released',
      10,
      reservations,
    ])
    expect([await reserve(placed.id, placed.productId), await stockOf(placed.productId)]).toEqual(['reserved', 7])
    expect((await post('/order', { items: [{ productId, quantity: 1 }] })).status).toBe(201)
  })

  test('loses the marker that an older order worker has left for it, and still takes no stock', async () => {
    const productId = await newProduct()
    const [reservations] = await rowCounts()
    const orderId = uuidv7({ msecs: stack.clock.now() })
    await inventory('POST', '/releases', { orderIds: [orderId] })
    expect([await reserve(orderId, productId), (await rowCounts())[0]]).toEqual(['released', reservations + 1])
    await post('/order', { items: [{ productId, quantity: 11 }] })
    await runTimers(stack, 2)
    expect([await reserve(orderId, productId), (await rowCounts())[0]]).toEqual(['released', reservations])
  })
})

describe('after a fault', () => {
  /** Makes a real database refuse some writes. */
  const refusing = (owner, what) => ({
    begin: () =>
      stack.query(owner, `create trigger fault before ${what} begin select raise(abort, 'disk trouble'); end`),
    end: () => stack.query(owner, 'drop trigger fault'),
  })
  const through = (mode) => ({ begin: () => inventoryWill(mode), end: () => inventoryWill('pass') })

  describe.each([
    ['the draft is not written', refusing('order', 'insert on orders')],
    ['the merchant worker is down', through('fail')],
    ['the reservation fails halfway', refusing('merchant', 'insert on stock_movements')],
    ["the reservation's reply is lost", through('lose reply')],
    ['the confirmation is not written', refusing('order', 'update of number on orders')],
  ])('where %s', (_, fault) => {
    test.each([
      ['a repeat places the order once', true],
      ['the timer frees the stock', false],
    ])('%s', async (_, isRepeated) => {
      const productId = await newProduct()
      const place = () => post('/order', { items: [{ productId, quantity: 3 }] }, { 'idempotency-key': productId })
      await fault.begin()
      const failed = await place()
      await fault.end()
      expect(failed.status).toBeGreaterThanOrEqual(500)
      if (isRepeated) expect((await place()).status).toBe(201)
      expect([await runTimers(stack, 2), await stockOf(productId)]).toEqual(['ok', isRepeated ? 7 : 10])
    })
  })

  test.each([
    ['the merchant worker is down', through('fail')],
    ["the release's reply is lost", through('lose reply')],
    ['the debt is not cleared', refusing('order', 'update of owes_stock on orders when old.owes_stock')],
  ])('where %s, a cancelled order gives its stock back once', async (_, fault) => {
    const { id, productId } = await newOrder()
    await fault.begin()
    const answers = [(await post(`/order/${id}/cancel`)).json.status, await runTimers(stack, 0)]
    await fault.end()
    expect([...answers, await runTimers(stack, 0), await stockOf(productId)]).toEqual([
      'cancelled',
      'exception',
      'ok',
      10,
    ])
  })
})

test('none of those queries scans a table', async () => {
  expect(await scanningQueries(stack)).toEqual([])
})
