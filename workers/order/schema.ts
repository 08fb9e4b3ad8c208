import { sql } from 'drizzle-orm'
import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'

export const orders = sqliteTable(
  'orders',
  {
    id: text('id').primaryKey(),
    merchantId: text('merchant_id').notNull(),
    /** Counts up per shop. Null until the stock is reserved; an order without a number is shown to nobody. */
    number: integer('number'),
    status: text('status', { enum: ['reserving', 'abandoned', 'pending'] }).notNull(),
    memberId: text('member_id'),
    total: integer('total').notNull().default(0),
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
    index('orders_unfinished').on(table.createdAt).where(sql`number is null`),
  ],
)

export const orderLines = sqliteTable(
  'order_lines',
  {
    orderId: text('order_id')
      .notNull()
      .references(() => orders.id),
    position: integer('position').notNull(),
    productId: text('product_id').notNull(),
    sku: text('sku').notNull(),
    name: text('name').notNull(),
    price: integer('price').notNull(),
    quantity: integer('quantity').notNull(),
  },
  (table) => [primaryKey({ columns: [table.orderId, table.position] })],
)
