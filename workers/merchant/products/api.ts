import { PageQuery, pageSchema } from '#shared/http/paging.ts'
import type { Shop } from '#shared/identity/principal.ts'
import { Api } from '#shared/shop/api.ts'
import type { MerchantApp } from '../context.ts'
import { Catalogue, type ProductRow } from './catalogue.ts'
import { NewProduct, Product } from './product.ts'

export const productApi = new Api<MerchantApp>('products')
  .on(
    { method: 'post', path: '/', summary: 'Create a product', body: NewProduct, answer: Product, status: 201 },
    async (c, { body }) =>
      present(await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).add(body, Date.now()), c.var.shop),
  )
  .on(
    { method: 'get', path: '/', summary: 'List products', query: PageQuery, answer: pageSchema(Product) },
    async (c, { query }) => {
      const { items, next } = await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).list(query)
      return { items: items.map((row) => present(row, c.var.shop)), next }
    },
  )
  .on(
    { method: 'get', path: '/{id}', summary: 'Read a product', answer: Product },
    async (c, { params: { id = '' } }) =>
      present(await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).get(id), c.var.shop),
  ).router

function present({ id, sku, name, price, stock, createdAt }: ProductRow, { currency }: Shop): Product {
  return { id, sku, name, price, currency, stock, createdAt: new Date(createdAt).toISOString() }
}
