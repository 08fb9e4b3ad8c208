import { sql } from 'drizzle-orm'
import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import { members } from '../members/schema.ts'
import { STATUSES } from './order.ts'

export const orders = sqliteTable(
  'orders',
  {
    id: text('id').primaryKey(),
    merchantId: text('merchant_id').notNull(),
    /** Counts up per shop. Null until the stock is reserved; an order without a number is shown to nobody. */
    number: integer('number'),
    status: text('status', { enum: ['reserving', 'abandoned', ...STATUSES] }).notNull(),
    /** When it took that status. The timers count from here. */
    statusAt: integer('status_at').notNull(),
    /** The number of its last event. */
    version: integer('version').notNull().default(1),
    /** It has ended, and the merchant worker may not have taken back its unshipped goods yet. */
    owesStock: integer('owes_stock', { mode: 'boolean' }).notNull().default(false),
    memberId: text('member_id').references(() => members.id),
    shipTo: text('ship_to'),
    total: integer('total').notNull().default(0),
    refunded: integer('refunded').notNull().default(0),
    currency: text('currency').notNull(),
    idempotencyKey: text('idempotency_key'),
    /** Tells a repeat of a request from another request under the same key. */
    requestDigest: text('request_digest').notNull(),
    placedBy: text('placed_by').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [
    uniqueIndex('orders_by_number').on(table.merchantId, table.number),
    uniqueIndex('orders_by_idempotency_key').on(table.merchantId, table.idempotencyKey),
    index('orders_by_merchant').on(table.merchantId, table.id),
    index('orders_by_status').on(table.merchantId, table.status, table.id),
    index('orders_by_member').on(table.memberId, table.id),
    index('orders_by_age').on(table.status, table.statusAt),
    index('orders_unfinished').on(table.createdAt).where(sql`number is null`),
    index('orders_owing_stock').on(table.id).where(sql`owes_stock`),
  ],
)

export const orderId = () =>
  text('order_id')
    .notNull()
    .references(() => orders.id)

export const orderLines = sqliteTable(
  'order_lines',
  {
    orderId: orderId(),
    position: integer('position').notNull(),
    productId: text('product_id').notNull(),
    sku: text('sku').notNull(),
    name: text('name').notNull(),
    price: integer('price').notNull(),
    quantity: integer('quantity').notNull(),
    shipped: integer('shipped').notNull().default(0),
  },
  (table) => [primaryKey({ columns: [table.orderId, table.position] })],
)

/** An order's history. Its key is also the lock: of two changes to the same version, one is refused. */
export const orderEvents = sqliteTable(
  'order_events',
  {
    orderId: orderId(),
    version: integer('version').notNull(),
    action: text('action').notNull(),
    actor: text('actor').notNull(),
    createdAt: integer('created_at').notNull(),
    note: text('note'),
    /** These three are of a payment or a refund. */
    merchantId: text('merchant_id'),
    amount: integer('amount'),
    reference: text('reference'),
  },
  (table) => [
    primaryKey({ columns: [table.orderId, table.version] }),
    uniqueIndex('one_use_of_a_reference')
      .on(table.merchantId, table.action, table.reference)
      .where(sql`reference is not null`),
  ],
)

/** Payments less refunds, by the day in the shop's time zone on which they were recorded. */
export const dailySales = sqliteTable(
  'daily_sales',
  {
    merchantId: text('merchant_id').notNull(),
    day: text('day').notNull(),
    amount: integer('amount').notNull(),
    orders: integer('orders').notNull(),
  },
  (table) => [primaryKey({ columns: [table.merchantId, table.day] })],
)
