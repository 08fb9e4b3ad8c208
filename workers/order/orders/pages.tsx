import { Hono } from 'hono'
import { csvActions } from '#shared/back-office/imports/pages.tsx'
import { capitalised } from '#shared/back-office/pages/collection-pages.tsx'
import { Action, Facts, LinkIfGranted, Section } from '#shared/back-office/pages/controls.tsx'
import type { FieldSpec } from '#shared/back-office/pages/form.tsx'
import { formPage } from '#shared/back-office/pages/form-page.tsx'
import { type BulkAction, bulkRoutes, listPage } from '#shared/back-office/pages/list-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { DATE_FILTERS, Table } from '#shared/back-office/pages/table.tsx'
import { queryOf } from '#shared/back-office/records/api.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { can } from '#shared/identity/grants.ts'
import type { OrderApp } from '../context.ts'
import { Shipments } from '../logistics/shipments.ts'
import { shipmentColumns } from '../logistics/views.tsx'
import { newOrderPages } from '../placing/page.tsx'
import { REVIEWABLE, Reviews } from '../reviews/reviews.ts'
import { exportOrders, NoteInput, TransferInput } from './api.ts'
import { ALLOWED_FROM } from './lifecycle.ts'
import { OrderQuery, STATUSES } from './order.ts'
import { OrderService } from './order-service.ts'
import { Orders } from './orders.ts'
import { History, Lines, orderColumns, statusBadge } from './views.tsx'

const toList = { label: 'Orders', href: '/shop/orders' }

const FORMS = {
  pay: {
    label: 'Record payment',
    intro: 'Breakwater moves no money. Record a payment that you have received.',
    isDestructive: false,
  },
  complete: { label: 'Complete order', intro: 'Do this once the goods have arrived.', isDestructive: false },
  refund: {
    label: 'Record refund',
    intro:
      'Record money that you have sent back. A full refund ends the order, and puts what was not shipped back on sale.',
    isDestructive: true,
  },
  cancel: { label: 'Cancel order', intro: 'Its stock goes back on sale. This cannot be undone.', isDestructive: true },
}
const ACTIONS = ['pay', 'complete', 'refund', 'cancel'] as const

const BULK: BulkAction<OrderApp>[] = [
  { name: 'complete', label: 'Complete orders', run: (c, ids) => new OrderService(c).closeAll(ids, 'complete') },
  {
    name: 'cancel',
    label: 'Cancel orders',
    isDestructive: true,
    run: (c, ids) => new OrderService(c).closeAll(ids, 'cancel'),
  },
]

export const orderPages = new Hono<OrderApp>()
  .route('/new', newOrderPages)
  .get('/export', (c) => exportOrders(c, queryOf(c, OrderQuery)))

bulkRoutes(orderPages, toList, BULK)

orderPages.get('/', async (c) =>
  listPage(c, {
    title: 'Orders',
    purpose: 'Orders placed here or by your storefront appear in this list.',
    page: await new Orders(c).list(queryOf(c, OrderQuery)),
    columns: orderColumns(c.var.shop),
    filters: [
      { name: 'q', label: 'Order number', kind: 'search' },
      {
        name: 'status',
        label: 'Status',
        kind: 'select',
        blank: 'Any',
        options: STATUSES.map((value) => ({ value, label: capitalised(value) })),
      },
      { name: 'memberId', label: 'Member', kind: 'hidden' },
      ...DATE_FILTERS,
    ],
    bulk: BULK,
    nameOf: ({ number }) => `#${number}`,
    actions: [
      csvActions(c, false),
      <Action principal={c.var.principal} href="/shop/orders/new" look="primary">
        New order
      </Action>,
    ],
  }),
)

orderPages.get('/:id', async (c) => {
  const { principal, shop } = c.var
  const order = await new Orders(c).get(c.req.param('id'))
  const [events, shipments, reviews] = await Promise.all([
    new Orders(c).history(order),
    can(principal, 'GET', '/shop/shipments') ? new Shipments(c).list({ orderId: order.id, limit: 100 }) : undefined,
    can(principal, 'GET', '/shop/reviews') && REVIEWABLE.includes(order.status)
      ? new Reviews(c).ofOrder(order)
      : undefined,
  ])
  const actions = [
    ALLOWED_FROM.ship.includes(order.status) && (
      <Action principal={principal} href={`/shop/shipments/new?orderId=${order.id}`} look="primary">
        Ship
      </Action>
    ),
    ACTIONS.filter((action) => ALLOWED_FROM[action].includes(order.status)).map((action) => (
      <Action
        principal={principal}
        href={`${toList.href}/${order.id}/${action}`}
        look={FORMS[action].isDestructive ? 'danger-text' : 'primary'}
      >
        {FORMS[action].label}
      </Action>
    )),
  ]
  const member = order.memberId && (
    <LinkIfGranted principal={principal} href={`/shop/members/${order.memberId}`}>
      {order.memberName}
    </LinkIfGranted>
  )
  return shellPage(c, { title: `Order #${order.number}`, badge: statusBadge(order), back: toList, actions }, [
    <Facts
      facts={{
        Member: member ?? 'Guest',
        'Ship to': order.shipTo,
        Placed: formatMoment(order.createdAt, shop.timeZone),
      }}
    />,
    <Lines principal={principal} order={order} reviews={reviews} />,
    !!shipments?.items.length && (
      <Section title="Shipments">
        <Table label="Shipments" items={shipments.items} columns={shipmentColumns(shop)} />
      </Section>
    ),
    <Section title="History">
      <History shop={shop} events={events} />
    </Section>,
  ])
})

for (const action of ACTIONS) {
  formPage(orderPages, `/:id/${action}`, async (c) => {
    const service = new OrderService(c)
    const { id, number, total, refunded } = await service.get(c.req.param('id') ?? '')
    const back = { label: `Order #${number}`, href: `${toList.href}/${id}` }
    const isMoney = action === 'pay' || action === 'refund'
    const money: FieldSpec[] = [
      { name: 'amount', label: 'Amount', kind: 'money', denomination: c.var.shop, required: true },
      {
        name: 'reference',
        label: 'Reference',
        required: true,
        hint: "The bank's or payment provider's id for it. Each is recorded once.",
      },
    ]
    return {
      ...FORMS[action],
      title: FORMS[action].label,
      submit: FORMS[action].label,
      fields: [...(isMoney ? money : []), { name: 'note', label: 'Note' }],
      values: { amount: total - refunded },
      back,
      save: (values) =>
        service
          .apply(
            id,
            isMoney ? { action, ...parseFields(TransferInput, values) } : { action, ...parseFields(NoteInput, values) },
          )
          .then(() => back.href),
    }
  })
}
