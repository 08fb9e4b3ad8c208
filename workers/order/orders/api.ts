import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { PageQuery, pageSchema } from '#shared/http/paging.ts'
import { permit } from '#shared/identity/access.ts'
import { createApi, json, jsonBody } from '#shared/shop/api.ts'
import type { OrderApp } from '../context.ts'
import { placeOrder } from '../placing/place-order.ts'
import { IdempotencyKey, NewOrder, Order } from './order.ts'
import { OrderBook } from './order-book.ts'

const create = createRoute({
  method: 'post',
  path: '/',
  middleware: [permit('order:write'), jsonBody],
  request: {
    headers: z.object({ 'idempotency-key': IdempotencyKey.optional() }),
    body: json(NewOrder, 'What is ordered'),
  },
  responses: { 201: json(Order, 'The order, which is the same again for a repeated Idempotency-Key') },
})

const list = createRoute({
  method: 'get',
  path: '/',
  middleware: [permit('order:read')],
  request: { query: PageQuery },
  responses: { 200: json(pageSchema(Order), 'Orders, newest first') },
})

const read = createRoute({
  method: 'get',
  path: '/{id}',
  middleware: [permit('order:read')],
  request: { params: z.object({ id: z.string() }) },
  responses: { 200: json(Order, 'The order') },
})

export const orderApi = createApi<OrderApp>()
  .openapi(create, async (c) => {
    const idempotencyKey = c.req.valid('header')['idempotency-key']
    const order = await placeOrder(c.env, { ...c.var, order: c.req.valid('json'), idempotencyKey }, Date.now())
    return c.json(order, 201, { location: `/api/order/${order.id}` })
  })
  .openapi(list, async (c) =>
    c.json(await new OrderBook(c.env.ORDER_DB, c.var.shop.id).list(c.req.valid('query')), 200),
  )
  .openapi(read, async (c) =>
    c.json(await new OrderBook(c.env.ORDER_DB, c.var.shop.id).get(c.req.valid('param').id), 200),
  )
