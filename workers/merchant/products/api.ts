import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { PageQuery, pageSchema } from '#shared/http/paging.ts'
import { permit } from '#shared/identity/access.ts'
import type { Shop } from '#shared/identity/principal.ts'
import { createApi, json, jsonBody } from '#shared/shop/api.ts'
import type { MerchantApp } from '../context.ts'
import { Catalogue, type ProductRow } from './catalogue.ts'
import { NewProduct, Product } from './product.ts'

const create = createRoute({
  method: 'post',
  path: '/',
  middleware: [permit('product:write'), jsonBody],
  request: { body: json(NewProduct, 'The product and its opening stock') },
  responses: { 201: json(Product, 'The new product') },
})

const list = createRoute({
  method: 'get',
  path: '/',
  middleware: [permit('product:read')],
  request: { query: PageQuery },
  responses: { 200: json(pageSchema(Product), 'Products, newest first') },
})

const read = createRoute({
  method: 'get',
  path: '/{id}',
  middleware: [permit('product:read')],
  request: { params: z.object({ id: z.string() }) },
  responses: { 200: json(Product, 'The product') },
})

export const productApi = createApi<MerchantApp>()
  .openapi(create, async (c) => {
    const row = await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).add(c.req.valid('json'), Date.now())
    return c.json(present(row, c.var.shop), 201, { location: `/api/product/${row.id}` })
  })
  .openapi(list, async (c) => {
    const { items, next } = await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).list(c.req.valid('query'))
    return c.json({ items: items.map((row) => present(row, c.var.shop)), next }, 200)
  })
  .openapi(read, async (c) => {
    const row = await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).get(c.req.valid('param').id)
    return c.json(present(row, c.var.shop), 200)
  })

function present({ id, sku, name, price, stock, createdAt }: ProductRow, { currency }: Shop): Product {
  return { id, sku, name, price, currency, stock, createdAt: new Date(createdAt).toISOString() }
}
