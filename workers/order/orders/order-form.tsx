import type { OrderItem, ProductOnSale } from '#shared/contracts/inventory.ts'
import type { Page } from '#shared/http/paging.ts'
import type { ShopVariables } from '#shared/identity/access.ts'
import { Empty, Notice } from '#shared/pages/controls.tsx'
import type { Markup } from '#shared/pages/document.tsx'
import { Shell } from '#shared/pages/shell.tsx'
import { Pager } from '#shared/pages/table.tsx'
import { formatMoney } from '#shared/shop/money.ts'

const QUANTITY = 'quantity:'

export interface Refusal {
  status: number
  message: string
}

interface FormProps extends ShopVariables {
  products: Page<ProductOnSale>
  after?: string
  typed: URLSearchParams
  refusal?: Refusal
}

export function orderedItems(typed: URLSearchParams): OrderItem[] {
  return [...typed]
    .filter(([name, value]) => name.startsWith(QUANTITY) && Number(value) !== 0)
    .map(([name, value]) => ({ productId: name.slice(QUANTITY.length), quantity: Number(value) }))
}

export function OrderForm({ principal, shop, products, after, typed, refusal }: FormProps): Markup {
  return (
    <Shell principal={principal} path="/shop/orders" title="New order">
      {refusal && <Notice tone="bad">{refusal.message}</Notice>}
      {products.items.length === 0 ? (
        <Empty title="Nothing to order yet">Add a product first, and it can be ordered here.</Empty>
      ) : (
        <form method="post" class="stack">
          {/* Sent twice, by a double click or a reload, the form still places one order. */}
          <input type="hidden" name="key" value={typed.get('key') ?? crypto.randomUUID()} />
          <div class="card">
            <table>
              <thead>
                <tr>
                  <th>Product</th>
                  <th class="number">Price</th>
                  <th class="number">Quantity</th>
                </tr>
              </thead>
              <tbody>
                {products.items.map(({ id, name, price, stock }) => (
                  <tr>
                    <td>
                      {name}
                      <small>{stock > 0 ? `${stock.toLocaleString('en')} in stock` : 'Sold out'}</small>
                    </td>
                    <td class="number">{formatMoney(price, shop.currency)}</td>
                    <td class="number">
                      <input
                        class="quantity"
                        type="number"
                        name={QUANTITY + id}
                        value={typed.get(QUANTITY + id) ?? ''}
                        min={0}
                        placeholder="0"
                        disabled={stock === 0}
                        aria-label={`Quantity of ${name}`}
                      />
                    </td>
                  </tr>
                ))}
              </tbody>
            </table>
          </div>
          <div class="actions">
            <button type="submit" class="button primary">
              Place order
            </button>
            <a class="button" href="/shop/orders">
              Cancel
            </a>
          </div>
        </form>
      )}
      <Pager url={new URL(`/shop/orders/new?after=${after ?? ''}`, 'http://shop')} next={products.next} />
    </Shell>
  )
}
