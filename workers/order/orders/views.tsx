import type { Child } from 'hono/jsx'
import type { ShopVariables } from '#shared/back-office/access.ts'
import { capitalised } from '#shared/back-office/pages/collection-pages.tsx'
import { Action, Badge, LinkIfGranted, type Tone } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { type Column, Table } from '#shared/back-office/pages/table.tsx'
import { formatMoney } from '#shared/base/money/money.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import type { Shop } from '#shared/identity/principal.ts'
import type { Review } from '../reviews/reviews.ts'
import { Stars } from '../reviews/stars.tsx'
import type { Order, OrderEvent, Status } from './order.ts'

const TONES: Record<Status, Tone> = {
  pending: 'warn',
  paid: 'info',
  shipped: 'info',
  completed: 'good',
  cancelled: 'plain',
  refunded: 'bad',
}

export function statusBadge({ status, items }: Order): Child {
  return (
    <Badge tone={TONES[status]}>
      {status === 'paid' && items.some(({ shipped }) => shipped > 0) ? 'Partly shipped' : capitalised(status)}
    </Badge>
  )
}

export function orderColumns({ timeZone }: Shop): Column<Order>[] {
  const summary = ({ items: [first, ...rest] }: Order): string =>
    `${first?.quantity} × ${first?.name}${rest.length > 0 ? ` and ${rest.length} more` : ''}`
  return [
    {
      label: 'Order',
      cell: ({ id, number, createdAt }) => [
        <a href={`/shop/orders/${id}`}>#{number}</a>,
        <small>{formatMoment(createdAt, timeZone)}</small>,
      ],
    },
    { label: 'For', isMinor: true, cell: (order) => [order.memberName ?? 'Guest', <small>{summary(order)}</small>] },
    { label: 'Status', cell: statusBadge },
    { label: 'Total', isNumber: true, cell: (order) => formatMoney(order.total, order) },
  ]
}

/** `reviews` is absent for a user who may not see them, and for an order that cannot have any. */
export function Lines({
  principal,
  order,
  reviews,
}: Pick<ShopVariables, 'principal'> & { order: Order; reviews?: Review[] }): Markup {
  const money = (amount: number): string => formatMoney(amount, order)
  const review = (productId: string): Child => {
    const given = reviews?.find((each) => each.productId === productId)
    if (given) return <Stars rating={given.rating} />
    return (
      <Action principal={principal} href={`/shop/reviews/new?orderId=${order.id}&productId=${productId}`} look="link">
        Record a review
      </Action>
    )
  }
  const total = (label: string, amount: number): Child => (
    <tr>
      <th scope="row">{label}</th>
      <td class="wide-only" />
      <td class="number" colspan={2}>
        {money(amount)}
      </td>
    </tr>
  )
  return (
    <Table
      label="Lines"
      items={order.items}
      footer={[total('Total', order.total), order.refunded > 0 && total('Refunded', order.refunded)]}
      columns={[
        {
          label: 'Product',
          cell: ({ productId, name, sku }) => [
            <LinkIfGranted principal={principal} href={`/shop/products/${productId}`}>
              {name}
            </LinkIfGranted>,
            <small>
              {sku} {reviews && review(productId)}
            </small>,
          ],
        },
        { label: 'Price', isNumber: true, isMinor: true, cell: ({ price }) => money(price) },
        {
          label: 'Quantity',
          isNumber: true,
          cell: ({ quantity, shipped }) => [quantity, shipped > 0 && <small>{shipped} shipped</small>],
        },
        { label: 'Amount', isNumber: true, cell: ({ price, quantity }) => money(price * quantity) },
      ]}
    />
  )
}

export function History({ shop, events }: { shop: Shop; events: OrderEvent[] }): Markup {
  const what = ({ action, amount, reference, note }: OrderEvent): Child => [
    `${capitalised(action)}${amount === null ? '' : ` ${formatMoney(amount, shop)}`}`,
    <small>{[reference, note].filter(Boolean).join(' · ')}</small>,
  ]
  return (
    <Table
      label="History"
      items={events.toReversed()}
      columns={[
        { label: 'What', cell: what },
        { label: 'Who', cell: ({ actor }) => actor },
        { label: 'When', cell: ({ createdAt }) => formatMoment(createdAt, shop.timeZone) },
      ]}
    />
  )
}
