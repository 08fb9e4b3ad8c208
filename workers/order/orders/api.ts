import type { Context } from 'hono'
import * as z from 'zod'
import { Api } from '#shared/back-office/records/api.ts'
import { line, optional } from '#shared/back-office/records/fields.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { pageSchema } from '#shared/base/http/paging.ts'
import { plainAmount } from '#shared/base/money/money.ts'
import { localTime } from '#shared/base/time/calendar.ts'
import { csvDownload } from '#shared/formats/csv/export.ts'
import type { OrderApp } from '../context.ts'
import { placeOrder } from '../placing/place-order.ts'
import { refuseMisnamedAmount } from './misnamed-amount.ts'
import { IdempotencyKey, NewOrder, Order, OrderEvent, OrderQuery } from './order.ts'
import { OrderService } from './order-service.ts'
import { Orders } from './orders.ts'

export const NoteInput = z.object({ note: optional(line(200)) }).prefault({})
export const TransferInput = z.object({
  reference: line(100).describe("The payment provider's id for it. Sent again, it is recorded once"),
  amount: optional(z.int('Must be a whole number of minor units').min(0, 'Must not be negative')).describe(
    'By default all that remains',
  ),
  note: optional(line(200)),
})

const IdempotencyHeader = z.object({ 'idempotency-key': IdempotencyKey.optional() })

const api = new Api<OrderApp>('orders')
  .on(
    {
      method: 'post',
      path: '/',
      summary: 'Place an order',
      headers: IdempotencyHeader,
      body: NewOrder,
      answer: Order,
      status: 201,
    },
    async (c, { body }) => {
      const order = await placeOrder(c, body, parseFields(IdempotencyHeader, c.req.header())['idempotency-key'])
      c.header('location', `/api/order/${order.id}`)
      return order
    },
  )
  .on(
    {
      method: 'get',
      path: '/',
      summary: 'List orders, newest first. q is an order number',
      query: OrderQuery,
      answer: pageSchema(Order),
    },
    (c, { query }) => new Orders(c).list(query),
  )
  .csv({ path: '/export', summary: 'Export orders, a row for each line', query: OrderQuery }, exportOrders)
  .on({ method: 'get', path: '/{id}', summary: 'Read an order', answer: Order }, (c, { params: { id = '' } }) =>
    new Orders(c).get(id),
  )
  .on(
    {
      method: 'get',
      path: '/{id}/history',
      summary: 'List who did what to an order, payments and refunds too',
      answer: z.array(OrderEvent),
    },
    async (c, { params: { id = '' } }) => new Orders(c).history(await new Orders(c).get(id)),
  )

for (const [action, summary] of [
  ['pay', 'Record the payment'],
  ['refund', 'Record a refund'],
] as const) {
  api.on(
    { method: 'post', path: `/{id}/${action}`, summary, body: TransferInput, answer: Order },
    (c, { params: { id = '' }, body, sent }) => {
      if (action === 'refund') refuseMisnamedAmount(sent)
      return new OrderService(c).apply(id, { action, ...body })
    },
  )
}
for (const [action, summary] of [
  ['cancel', 'Cancel an unpaid order'],
  ['complete', 'Complete a shipped order'],
] as const) {
  api.on(
    { method: 'post', path: `/{id}/${action}`, summary, body: NoteInput, answer: Order },
    (c, { params: { id = '' }, body }) => new OrderService(c).apply(id, { action, ...body }),
  )
}

export const orderApi = api.router

export function exportOrders(c: Context<OrderApp>, query: OrderQuery): Promise<Response> {
  const { currency, timeZone } = c.var.shop
  const money = (amount: number): string => plainAmount(amount, c.var.shop)
  return csvDownload(
    'orders',
    [
      'Order',
      `Placed (${timeZone})`,
      'Status',
      'Member',
      'Ship to',
      'SKU',
      'Product',
      'Price',
      'Quantity',
      'Shipped',
      'Order total',
      'Refunded',
      'Currency',
    ],
    (page) => new Orders(c).list({ ...query, after: undefined, ...page }),
    // An order's totals are on its first line alone, so that the columns add up.
    ({ number, createdAt, status, memberName, shipTo, items, total, refunded }) =>
      items.map(({ sku, name, price, quantity, shipped }, index) => [
        ...[
          number,
          localTime(createdAt, timeZone),
          status,
          memberName,
          shipTo,
          sku,
          name,
          money(price),
          quantity,
          shipped,
        ],
        ...(index === 0 ? [money(total), money(refunded)] : [null, null]),
        currency,
      ]),
  )
}
