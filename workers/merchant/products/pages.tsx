import { Hono } from 'hono'
import { readForm } from '#shared/http/body.ts'
import { fieldErrors, parseFields } from '#shared/http/fields.ts'
import { PageQuery } from '#shared/http/paging.ts'
import { Problem } from '#shared/http/problem.ts'
import { maySubmit } from '#shared/identity/access.ts'
import { renderPage } from '#shared/pages/document.tsx'
import { minorDigits, parseMoney } from '#shared/shop/money.ts'
import type { MerchantApp } from '../context.ts'
import { Catalogue } from './catalogue.ts'
import { NewProduct } from './product.ts'
import { ProductForm, ProductList } from './views.tsx'

export const productPages = new Hono<MerchantApp>()
  .get('/', async (c) => {
    const query = parseFields(PageQuery, c.req.query())
    const page = await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).list(query)
    return renderPage(<ProductList {...c.var} page={page} after={query.after} />)
  })
  .get('/new', maySubmit, (c) => renderPage(<ProductForm {...c.var} typed={{}} errors={{}} />))
  .post('/new', async (c) => {
    const typed = Object.fromEntries(await readForm(c.req.raw))
    const refuse = (errors: Record<string, string>): Promise<Response> =>
      renderPage(<ProductForm {...c.var} typed={typed} errors={errors} />, { status: 422 })

    const { currency } = c.var.shop
    const price = parseMoney(typed.price ?? '', currency)
    const product = NewProduct.safeParse({ ...typed, price, stock: typed.stock ? Number(typed.stock) : undefined })
    if (!product.success) {
      const errors = Object.fromEntries(fieldErrors(product.error).map(({ field, message }) => [field, message]))
      if (price === undefined) errors.price = `Must be an amount such as ${(12).toFixed(minorDigits(currency))}`
      return refuse(errors)
    }
    try {
      await new Catalogue(c.env.MERCHANT_DB, c.var.shop.id).add(product.data, Date.now())
    } catch (error) {
      if (error instanceof Problem && error.code === 'sku_taken') return refuse({ sku: error.message })
      throw error
    }
    return c.redirect('/shop/products', 303)
  })
