import { parseFields } from '#shared/http/fields.ts'
import { PageQuery, pageSchema } from '#shared/http/paging.ts'
import { Api } from '#shared/shop/api.ts'
import type { OrderApp } from '../context.ts'
import { placeOrder } from '../placing/place-order.ts'
import { IdempotencyKey, NewOrder, Order } from './order.ts'
import { OrderBook } from './order-book.ts'

export const orderApi = new Api<OrderApp>('orders')
  .on(
    { method: 'post', path: '/', summary: 'Place an order', body: NewOrder, answer: Order, status: 201 },
    (c, { body }) =>
      placeOrder(
        c.env,
        {
          ...c.var,
          order: body,
          idempotencyKey: parseFields(IdempotencyKey.optional(), c.req.header('idempotency-key')),
        },
        Date.now(),
      ),
  )
  .on(
    { method: 'get', path: '/', summary: 'List orders', query: PageQuery, answer: pageSchema(Order) },
    (c, { query }) => new OrderBook(c.env.ORDER_DB, c.var.shop.id).list(query),
  )
  .on({ method: 'get', path: '/{id}', summary: 'Read an order', answer: Order }, (c, { params: { id = '' } }) =>
    new OrderBook(c.env.ORDER_DB, c.var.shop.id).get(id),
  ).router
