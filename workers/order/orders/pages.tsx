import { type Context, Hono } from 'hono'
import { readForm } from '#shared/http/body.ts'
import { parseFields } from '#shared/http/fields.ts'
import { PageQuery } from '#shared/http/paging.ts'
import { Problem } from '#shared/http/problem.ts'
import { maySubmit } from '#shared/identity/access.ts'
import { renderPage } from '#shared/pages/document.tsx'
import type { OrderApp } from '../context.ts'
import { inventory } from '../inventory.ts'
import { placeOrder } from '../placing/place-order.ts'
import { IdempotencyKey, MAX_QUANTITY, NewOrder } from './order.ts'
import { OrderBook } from './order-book.ts'
import { OrderForm, orderedItems, type Refusal } from './order-form.tsx'
import { OrderDetail, OrderList } from './views.tsx'

export const orderPages = new Hono<OrderApp>()
  .get('/', async (c) => {
    const query = parseFields(PageQuery, c.req.query())
    const page = await new OrderBook(c.env.ORDER_DB, c.var.shop.id).list(query)
    const placed = page.items.find((order) => order.id === c.req.query('placed'))
    return renderPage(<OrderList {...c.var} page={page} after={query.after} placed={placed} />)
  })
  .get('/new', maySubmit, (c) => showForm(c, new URLSearchParams()))
  .post('/new', async (c) => {
    const typed = await readForm(c.req.raw)
    const order = NewOrder.safeParse({ items: orderedItems(typed) })
    if (!order.success) {
      const message = `Enter a whole quantity, up to ${MAX_QUANTITY.toLocaleString('en')}, for at least one product.`
      return showForm(c, typed, { status: 422, message })
    }
    const idempotencyKey = parseFields(IdempotencyKey, typed.get('key'))
    try {
      const { id } = await placeOrder(c.env, { ...c.var, order: order.data, idempotencyKey }, Date.now())
      return c.redirect(`/shop/orders?placed=${id}`, 303)
    } catch (error) {
      if (!(error instanceof Problem)) throw error
      if (error.code !== 'idempotency_key_reused') return showForm(c, typed, error)
      typed.delete('key')
      return showForm(c, typed, { status: 409, message: 'This form has placed an order before. Place another?' })
    }
  })
  .get('/:id', async (c) => {
    const order = await new OrderBook(c.env.ORDER_DB, c.var.shop.id).get(c.req.param('id'))
    return renderPage(<OrderDetail {...c.var} order={order} />)
  })

async function showForm(c: Context<OrderApp>, typed: URLSearchParams, refusal?: Refusal): Promise<Response> {
  const query = parseFields(PageQuery, c.req.query())
  const products = await inventory.listProducts({ merchantId: c.var.shop.id, ...query })
  return renderPage(<OrderForm {...c.var} products={products} after={query.after} typed={typed} refusal={refusal} />, {
    status: refusal?.status,
  })
}
