import type { Page } from '#shared/http/paging.ts'
import type { ShopVariables } from '#shared/identity/access.ts'
import type { Shop } from '#shared/identity/principal.ts'
import { Action, Empty, Notice } from '#shared/pages/controls.tsx'
import type { Markup } from '#shared/pages/document.tsx'
import { Shell } from '#shared/pages/shell.tsx'
import { Pager } from '#shared/pages/table.tsx'
import { formatMoney } from '#shared/shop/money.ts'
import type { Order } from './order.ts'

const STATUS_LABELS: Record<Order['status'], string> = { pending: 'Pending' }

interface ListProps extends ShopVariables {
  page: Page<Order>
  after?: string
  placed?: Order
}

export function OrderList({ principal, shop, page, after, placed }: ListProps): Markup {
  const dates = dateFormat(shop)
  const add = (
    <Action principal={principal} look="primary" href="/shop/orders/new">
      New order
    </Action>
  )
  return (
    <Shell principal={principal} path="/shop/orders" title="Orders" actions={add}>
      {placed && <Notice tone="good">Order #{placed.number} is placed and its stock is reserved.</Notice>}
      {page.items.length === 0 ? (
        <Empty title="No orders yet">Orders placed here or through the API appear in this list.</Empty>
      ) : (
        <div class="card">
          <table>
            <thead>
              <tr>
                <th>Order</th>
                <th class="wide-only">Items</th>
                <th>Status</th>
                <th class="number">Total</th>
              </tr>
            </thead>
            <tbody>
              {page.items.map((order) => (
                <tr>
                  <td>
                    <a href={`/shop/orders/${order.id}`}>#{order.number}</a>
                    <small>{dates.format(new Date(order.createdAt))}</small>
                  </td>
                  <td class="wide-only">{summarise(order)}</td>
                  <td>
                    <Status order={order} />
                  </td>
                  <td class="number">{formatMoney(order.total, order.currency)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      <Pager url={new URL(`/shop/orders?after=${after ?? ''}`, 'http://shop')} next={page.next} />
    </Shell>
  )
}

export function OrderDetail({ principal, shop, order }: ShopVariables & { order: Order }): Markup {
  return (
    <Shell
      principal={principal}
      path="/shop/orders"
      title={`Order #${order.number}`}
      actions={<Status order={order} />}
    >
      <p class="muted">Placed {dateFormat(shop).format(new Date(order.createdAt))}</p>
      <div class="card">
        <table>
          <thead>
            <tr>
              <th>Product</th>
              <th class="number wide-only">Price</th>
              <th class="number">Quantity</th>
              <th class="number">Amount</th>
            </tr>
          </thead>
          <tbody>
            {order.items.map(({ name, sku, price, quantity }) => (
              <tr>
                <td>
                  {name}
                  <small>{sku}</small>
                </td>
                <td class="number wide-only">{formatMoney(price, order.currency)}</td>
                <td class="number">{quantity}</td>
                <td class="number">{formatMoney(price * quantity, order.currency)}</td>
              </tr>
            ))}
          </tbody>
          <tfoot>
            <tr>
              <th scope="row">Total</th>
              <td class="wide-only" />
              <td class="number" colspan={2}>
                {formatMoney(order.total, order.currency)}
              </td>
            </tr>
          </tfoot>
        </table>
      </div>
    </Shell>
  )
}

function Status({ order }: { order: Order }): Markup {
  return <span class="badge warn">{STATUS_LABELS[order.status]}</span>
}

function summarise({ items: [first, ...rest] }: Order): string {
  return `${first?.quantity} × ${first?.name}${rest.length > 0 ? ` and ${rest.length} more` : ''}`
}

function dateFormat({ timeZone }: Shop): Intl.DateTimeFormat {
  return new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short', timeZone })
}
