import { expect } from 'vitest'
import { statusesOf } from './http.ts'
import { expectBooksToAgree, runTimers } from './shop.ts'

export const SCARCE_STOCK = 10
const PLENTY = 100_000

let serial = 0

/** Two new products, and orders for them. Every third order also wants the one that will sell out. */
export async function newTrade(api, token) {
  const [plenty, scarce] = await Promise.all(
    [PLENTY, SCARCE_STOCK].map(
      async (stock) => (await api('POST', '/product', { sku: `T-${++serial}`, name: 'Oar', price: 100, stock })).id,
    ),
  )
  let orders = 0
  const order = (url) => {
    const items = (++orders % 3 === 0 ? [plenty, scarce] : [plenty]).map((productId) => ({ productId, quantity: 1 }))
    return [
      'POST',
      `${url}/api/order`,
      { token, body: { items }, headers: { 'idempotency-key': `${plenty} ${orders}` } },
    ]
  }
  return { plenty, scarce, order }
}

/** Every order that was acknowledged is there, nothing is oversold, and after the timers no stock is held without an order. */
export async function expectTradeToBeWhole(stack, { plenty, scarce }, answers) {
  const acknowledged = answers.filter(({ status }) => status === 201).map(({ json }) => json.id)
  expect(acknowledged.length, JSON.stringify(statusesOf(answers))).toBeGreaterThan(0)
  expect(await runTimers(stack, 2)).toBe('ok')
  const linesOf = async (productId) =>
    (
      await stack.query(
        'order',
        "select id from orders join order_lines on id = order_id where status = 'pending' and product_id = ?",
        productId,
      )
    ).map(({ id }) => id)
  const stockOf = async (id) => (await stack.query('merchant', 'select stock from products where id = ?', id))[0].stock

  const placed = await linesOf(plenty)
  expect(placed).toEqual(expect.arrayContaining(acknowledged))
  expect(placed.length + (await stockOf(plenty))).toBe(PLENTY)
  expect((await linesOf(scarce)).length + (await stockOf(scarce))).toBe(SCARCE_STOCK)
  expect(await stockOf(scarce)).toBeGreaterThanOrEqual(0)
  await expectBooksToAgree(stack)
}
