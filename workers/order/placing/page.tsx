import { type Context, Hono } from 'hono'
import { maySubmit } from '#shared/back-office/access.ts'
import { Notice } from '#shared/back-office/pages/controls.tsx'
import { Control } from '#shared/back-office/pages/form.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { type Column, Table } from '#shared/back-office/pages/table.tsx'
import { readForm } from '#shared/base/http/body.ts'
import { invalidFields, parseFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { formatMoney } from '#shared/base/money/money.ts'
import type { OrderItem, ProductOnSale } from '#shared/contracts/inventory.ts'
import type { OrderApp } from '../context.ts'
import { inventory } from '../inventory.ts'
import { Members } from '../members/members.ts'
import { IdempotencyKey, MAX_LINES, NewOrder } from '../orders/order.ts'
import { placeOrder } from './place-order.ts'

export const QUANTITY = 'quantity:'
const SHOWN_PRODUCTS = 20

export function typedItems(typed: URLSearchParams): OrderItem[] {
  return [...typed]
    .filter(([name, value]) => name.startsWith(QUANTITY) && Number(value) !== 0)
    .map(([name, value]) => ({ productId: name.slice(QUANTITY.length), quantity: Number(value) }))
}

export const newOrderPages = new Hono<OrderApp>()
  .get('/', maySubmit, (c) => showForm(c as Context, new URLSearchParams({ member: c.req.query('member') ?? '' })))
  .post('/', async (c) => {
    const typed = await readForm(c.req.raw)
    if (typed.has('search')) return showForm(c, typed)
    try {
      const contact = typed.get('member')?.trim()
      const member = contact ? await new Members(c).find(contact) : undefined
      if (contact && !member)
        throw invalidFields([{ field: 'member', message: 'No member has this email or phone number' }])
      const order = parseFields(NewOrder, {
        items: typedItems(typed),
        memberId: member?.id,
        shipTo: typed.get('shipTo')?.trim() || null,
      })
      return c.redirect(
        `/shop/orders/${(await placeOrder(c, order, parseFields(IdempotencyKey, typed.get('key')))).id}`,
        303,
      )
    } catch (error) {
      if (!(error instanceof Problem)) throw error
      if (error.code !== 'idempotency_key_reused') return showForm(c, typed, error)
      typed.delete('key')
      return showForm(c, typed, new Problem('edit_conflict', 'This form has placed an order before. Place another?'))
    }
  })

/** Products that have a quantity stay at the top from one search to the next. */
async function showForm(c: Context<OrderApp>, typed: URLSearchParams, problem?: Problem): Promise<Response> {
  const { shop } = c.var
  const chosen = typedItems(typed)
    .slice(0, MAX_LINES)
    .map(({ productId }) => productId)
  const products = await inventory.findProducts({
    shop,
    including: chosen,
    q: typed.get('q')?.slice(0, 100) || undefined,
    show: 'on-sale',
    limit: SHOWN_PRODUCTS,
  })
  const errorOf = (name: string): string | undefined =>
    problem?.message.startsWith(`${name}: `) ? problem.message.slice(name.length + 2) : undefined
  const columns: Column<ProductOnSale>[] = [
    {
      label: 'Product',
      cell: ({ name, sku, stock }) => [
        name,
        <small>{`${sku} · ${stock > 0 ? `${stock.toLocaleString('en')} in stock` : 'Sold out'}`}</small>,
      ],
    },
    { label: 'Price', isNumber: true, cell: ({ price }) => formatMoney(price, shop) },
    {
      label: 'Quantity',
      isNumber: true,
      cell: ({ id, name, stock }) => (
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
      ),
    },
  ]
  return shellPage(
    c,
    { title: 'New order', back: { label: 'Orders', href: '/shop/orders' }, status: problem?.status },
    <form method="post" class="stack">
      {problem && !errorOf('member') && !errorOf('shipTo') && (
        <Notice tone="bad">{errorOf('items') ?? problem.message}</Notice>
      )}
      {/* Sent twice, by a double click or a reload, the form still places one order. */}
      <input type="hidden" name="key" value={typed.get('key') ?? crypto.randomUUID()} />
      <div class="filters">
        <Control field={{ name: 'q', label: 'Find a product', kind: 'search' }} typed={typed} />
        <button type="submit" name="search" value="true" class="button">
          Search
        </button>
      </div>
      <Table label="Products" items={products} columns={columns} empty="No product on sale matches." />
      <div class="card padded stack">
        <Control
          field={{
            name: 'member',
            label: 'Member',
            hint: 'Their email, or their phone number if they have no email. Leave it empty for a guest.',
          }}
          typed={typed}
          error={errorOf('member')}
        />
        <Control
          field={{
            name: 'shipTo',
            label: 'Ship to',
            kind: 'textarea',
            hint: "Leave it empty for the member's first address.",
          }}
          typed={typed}
          error={errorOf('shipTo')}
        />
        <div class="actions">
          <button type="submit" class="button primary">
            Place order
          </button>
        </div>
      </div>
    </form>,
  )
}
