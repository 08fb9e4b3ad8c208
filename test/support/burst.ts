import { randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import { statusesOf, times } from './http.ts'
import { shopApi } from './people.ts'

const ORDER_CONFIG = '/api/configs/public/DEFAULT_GROUP/order.yml'

async function newItem(api, stock) {
  const { id } = await api('POST', '/product', { sku: randomUUID(), name: 'Oar', price: 100, stock })
  return {
    body: { items: [{ productId: id, quantity: 1 }] },
    stock: async () => (await api('GET', `/product/${id}`)).stock,
  }
}

/** 200 simultaneous orders for 50 units. Returns the ids of those that were placed, and a reader of the stock. */
export async function expectBurstToSellOut(product, token) {
  const { body, stock } = await newItem(shopApi(product, token), 50)
  const answers = await times(200, () =>
    product.call('POST', '/api/order', { token, body }).catch((error) => ({ status: error.name })),
  )
  expect(statusesOf(answers)).toEqual({ 201: 50, 409: 150 })
  expect([await stock(), (await product.call('GET', '/_admin/health')).status]).toEqual([0, 200])
  return { ids: answers.filter(({ status }) => status === 201).map(({ json }) => json.id), stock }
}

/** Nothing here runs the timers: the product must. They cancel every other unpaid order too. */
export async function expectUnpaidOrderToLapse(product, token) {
  const api = shopApi(product, token)
  const { body, stock } = await newItem(api, 1)
  const { id } = await api('POST', '/order', body)
  expect((await product.admin('PUT', ORDER_CONFIG, 'order: {timeout: 1s}')).status).toBe(200)
  await expect
    .poll(async () => [(await api('GET', `/order/${id}`)).status, await stock()], { timeout: 30_000, interval: 250 })
    .toEqual(['cancelled', 1])
  expect((await product.admin('PUT', ORDER_CONFIG, 'order: {timeout: 30m}')).status).toBe(200)
}
