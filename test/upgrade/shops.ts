import { parse } from 'csv-parse/sync'
import { expect } from 'vitest'
import { invite, shopApi } from '../support/people.ts'
import { accessTokens } from '../support/sign-in.ts'

const STATUSES = ['pending', 'paid', 'shipped', 'completed', 'cancelled', 'refunded']

/** A new shop with one of everything, and an order in every status. */
export async function fillShop({ product, readings, tokens }, currency) {
  const operator = shopApi(product, tokens.operator)
  const shop = await operator('POST', '/merchant', { name: `Čamac ${currency}`, currency, timeZone: 'Europe/Belgrade' })
  const owner = await invite(product, tokens.operator, { merchantId: shop.id, roleIds: ['owner'] })
  const token = (await accessTokens(product, owner.username))[owner.username]
  const api = shopApi(product, token)

  const oar = await api('POST', '/product', { sku: 'OAR', name: 'Veslo 船桨', price: 123_456, stock: 100 })
  const adjustment = ['POST', `/product/${oar.id}/stock`, { change: 20, reference: 'delivery', note: 'From the yard' }]
  await api(...adjustment)
  const imported = await api('POST', '/product/import', 'sku,name,price,stock\nROPE,Rope,1500,7\nBAD,Bad,free,1')
  await api('POST', `/product/import/${imported.id}/run`)
  const previewed = await api('POST', '/product/import', 'sku,name,price,stock\nSAIL,Sail,1500,3')
  const memberImport = await api('POST', '/member/import', 'name,phone\nFerry,555 0199')
  await api('POST', `/member/import/${memberImport.id}/run`)
  const member = await api('POST', '/member', { name: 'Club', email: 'club@example.com', addresses: ['Quay 1\nTown'] })
  const carrier = await api('POST', '/carrier', { name: 'Barge' })

  const items = (quantity) => [{ productId: oar.id, quantity }]
  const placing = (key) => ['POST', '/order', { items: items(2), memberId: member.id }, { 'idempotency-key': key }]
  const orders = {}
  for (const name of [...STATUSES, 'partial']) orders[name] = (await api(...placing(name))).id
  const act = (name, action, body = {}) => ['POST', `/order/${orders[name]}/${action}`, body]
  const ship = (name, trackingNumber, quantity) => [
    'POST',
    '/shipment',
    { orderId: orders[name], carrierId: carrier.id, trackingNumber, items: quantity && items(quantity) },
  ]
  for (const name of ['paid', 'shipped', 'completed', 'refunded', 'partial'])
    await api(...act(name, 'pay', { reference: `pay ${name}` }))
  const repeatable = [
    adjustment,
    placing('pending'),
    act('paid', 'pay', { reference: 'pay paid' }),
    act('partial', 'refund', { reference: 'some', amount: 1001 }),
    act('refunded', 'refund', { reference: 'all' }),
    ship('partial', 'HALF', 1),
    ship('shipped', 'WHOLE'),
    ship('completed', 'DONE'),
  ]
  for (const request of repeatable) await api(...request)
  await api(...act('completed', 'complete'))
  await api(...act('cancelled', 'cancel', { note: 'Changed their mind' }))
  const [shipment] = (await api('GET', `/shipment?orderId=${orders.shipped}`)).items
  await api('POST', `/shipment/${shipment.id}/events`, { status: 'in_transit', note: 'At the lock' })
  const review = await api('POST', '/review', { orderId: orders.completed, productId: oar.id, rating: 4, text: 'Good' })
  await api('PATCH', `/review/${review.id}`, { reply: 'Thank you' })
  for (const status of STATUSES) expect((await api('GET', `/order/${orders[status]}`)).status).toBe(status)

  readShop(product, readings, token)
  readings.addEach(operator, [`/merchant/${shop.id}`])
  readings.addEach(api, [
    `/catalogue/${shop.id}`,
    '/product?q=veslo',
    `/product/${oar.id}/stock`,
    `/product/import/${imported.id}`,
    `/product/import/${previewed.id}`,
    `/shipment/${shipment.id}/events`,
    `/review/rating?productId=${oar.id}`,
    ...Object.values(orders).map((id) => `/order/${id}/history`),
  ])
  readings.add(`the amounts on the page of an order in ${currency}`, async () => {
    const { text } = await owner.visitor.open(`${product.url}/shop/orders/${orders.partial}`)
    const amounts = new Set(text.match(new RegExp(`(${currency}\\s|€)[\\d,.]*\\d`, 'g')))
    expect(amounts.size).toBeGreaterThan(2)
    return [...amounts].sort()
  })

  return async function change() {
    const stock = async () => (await api('GET', `/product/${oar.id}`)).stock
    const state = async () => [await stock(), await api('GET', '/order'), await api('GET', '/shipment')]
    const before = await state()
    for (const request of repeatable) await api(...request)
    expect(await state(), 'a request that the release answered is still a repeat').toEqual(before)

    await api(...act('pending', 'pay', { reference: 'late' }))
    await api(...act('paid', 'refund', { reference: 'returned' }))
    await api(...act('shipped', 'complete'))
    await api(...ship('partial', 'REST'))
    await api(...act('completed', 'refund', { reference: 'scratch', amount: 5 }))
    await api(...act('partial', 'refund', { reference: 'rest' }))
    const placed = await api(...placing('new'))
    await api('POST', `/product/${oar.id}/stock`, { change: -5 })
    const now = async (name) => api('GET', `/order/${orders[name]}`)
    expect(await Promise.all(['pending', 'paid', 'shipped', 'completed', 'partial'].map(now))).toMatchObject([
      { status: 'paid' },
      { status: 'refunded', refunded: 246_912 },
      { status: 'completed' },
      { status: 'completed', refunded: 5 },
      { status: 'refunded', refunded: 246_912, items: [{ shipped: 2 }] },
    ])
    expect(placed).toMatchObject({ number: (await now('partial')).number + 1, total: 246_912, currency })
    expect([before[0], await stock()]).toEqual([110, 105])

    const later = await api('POST', '/product/import', 'sku,name,price\nMAST,Mast,1500')
    for (const { id } of [previewed, later])
      expect(await api('POST', `/product/import/${id}/run`)).toMatchObject({ status: 'done', created: 1 })
    const prices = Object.fromEntries((await api('GET', '/product')).items.map(({ sku, price }) => [sku, price]))
    expect([prices.SAIL, prices.MAST], 'the same text is the same price').toEqual([prices.ROPE, prices.ROPE])

    await api('POST', `/shipment/${shipment.id}/events`, { status: 'delivered' })
    expect((await api('GET', `/shipment/${shipment.id}`)).status).toBe('delivered')
    await expectPatch(api, `/product/${oar.id}`, { name: 'Paddle' })
    await expectPatch(api, `/member/${member.id}`, { level: 'gold' })
    await expectPatch(api, `/carrier/${carrier.id}`, { name: 'Tug' })
    await expectPatch(api, `/review/${review.id}`, { hidden: true })
    await expectPatch(operator, `/merchant/${shop.id}`, { name: `Renamed ${currency}` })
    expect((await api('GET', '/product?q=paddle')).items).toMatchObject([{ id: oar.id }])
    expect(await exported(product, token, 'product'), 'an edit of the shop keeps its decimals').toContainEqual(
      expect.objectContaining({ SKU: 'ROPE', [`Price (${currency})`]: expect.stringMatching(/^1500(\.0+)?$/) }),
    )
  }
}

export function readShop(product, readings, token) {
  const api = shopApi(product, token)
  const kinds = ['product', 'member', 'order', 'shipment', 'carrier', 'review', 'user', 'audit']
  readings.addEach(
    api,
    kinds.map((kind) => `/${kind}?limit=100`),
  )
  // An export has amounts as people write them, so it shows where the decimal point is.
  for (const kind of ['product', 'member', 'order'])
    readings.add(`the ${kind} export`, () => exported(product, token, kind))
  // Midnight may pass meanwhile, and push the oldest day out.
  readings.add('the summary', async () => {
    const { sales, ...rest } = await api('GET', '/summary')
    return { ...rest, sales: sales.filter(({ amount }) => amount !== 0).slice(-3) }
  })
}

/** The patch takes effect, and the rest of the record stays. */
export async function expectPatch(api, path, patch) {
  const { version: _, ...before } = await api('GET', path)
  await api('PATCH', path, patch)
  expect(await api('GET', path)).toMatchObject({ ...before, ...patch })
}

async function exported(product, token, kind) {
  const { status, text } = await product.call('GET', `/api/${kind}/export`, { token })
  expect(status).toBe(200)
  return parse(text, { bom: true, columns: true })
}
