import type { Page } from '#shared/http/paging.ts'
import type { ShopVariables } from '#shared/identity/access.ts'
import { Action, Empty, Field } from '#shared/pages/controls.tsx'
import type { Markup } from '#shared/pages/document.tsx'
import { Shell } from '#shared/pages/shell.tsx'
import { Pager } from '#shared/pages/table.tsx'
import { formatMoney } from '#shared/shop/money.ts'
import type { ProductRow } from './catalogue.ts'

interface ListProps extends ShopVariables {
  page: Page<ProductRow>
  after?: string
}

export function ProductList({ principal, shop, page, after }: ListProps): Markup {
  const add = (
    <Action principal={principal} look="primary" href="/shop/products/new">
      New product
    </Action>
  )
  return (
    <Shell principal={principal} path="/shop/products" title="Products" actions={add}>
      {page.items.length === 0 ? (
        <Empty title="No products yet">Products appear here with their price and the stock still on sale.</Empty>
      ) : (
        <div class="card">
          <table>
            <thead>
              <tr>
                <th>Product</th>
                <th class="number">Price</th>
                <th class="number">In stock</th>
              </tr>
            </thead>
            <tbody>
              {page.items.map(({ name, sku, price, stock }) => (
                <tr>
                  <td>
                    {name}
                    <small>{sku}</small>
                  </td>
                  <td class="number">{formatMoney(price, shop.currency)}</td>
                  <td class="number">
                    {stock > 0 ? stock.toLocaleString('en') : <span class="badge bad">Sold out</span>}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      <Pager url={new URL(`/shop/products?after=${after ?? ''}`, 'http://shop')} next={page.next} />
    </Shell>
  )
}

interface FormProps extends ShopVariables {
  typed: Record<string, string>
  errors: Record<string, string>
}

export function ProductForm({ principal, shop, typed, errors }: FormProps): Markup {
  const field = (name: string): { name: string; value?: string; error?: string; required: true } => ({
    name,
    value: typed[name],
    error: errors[name],
    required: true,
  })
  return (
    <Shell principal={principal} path="/shop/products" title="New product">
      <form method="post" class="card padded narrow stack">
        <Field {...field('name')} label="Name" maxlength={200} />
        <Field {...field('sku')} label="SKU" maxlength={64} hint="Your own code for it, unique in this shop." />
        <Field {...field('price')} label={`Price (${shop.currency})`} inputmode="decimal" />
        <Field {...field('stock')} label="Stock" type="number" min={0} />
        <div class="actions">
          <button type="submit" class="button primary">
            Add product
          </button>
          <a class="button" href="/shop/products">
            Cancel
          </a>
        </div>
      </form>
    </Shell>
  )
}
