import { sql } from 'drizzle-orm'
import { check, index, integer, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { OrderLine } from '#shared/contracts/inventory.ts'

import { merchants } from '../access/schema.ts'

export const products = sqliteTable(
  'products',
  {
    id: text('id').primaryKey(),
    merchantId: text('merchant_id')
      .notNull()
      .references(() => merchants.id),
    sku: text('sku').notNull(),
    name: text('name').notNull(),
    price: integer('price').notNull(),
    stock: integer('stock').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [
    uniqueIndex('products_by_sku').on(table.merchantId, table.sku),
    index('products_by_merchant').on(table.merchantId, table.id),
    // What makes overselling impossible: a batch that would take more than there is fails whole.
    check('stock_not_negative', sql`stock >= 0`),
  ],
)

/** Every change of stock. A product's movements add up to its stock. */
export const stockMovements = sqliteTable(
  'stock_movements',
  {
    id: integer('id').primaryKey(),
    productId: text('product_id')
      .notNull()
      .references(() => products.id),
    change: integer('change').notNull(),
    reason: text('reason', { enum: ['opening', 'reserved', 'released'] }).notNull(),
    orderId: text('order_id'),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('movements_by_product').on(table.productId), index('movements_by_order').on(table.orderId)],
)

/** One row per order, which is what makes reserving and releasing safe to repeat. */
export const reservations = sqliteTable('reservations', {
  orderId: text('order_id').primaryKey(),
  status: text('status', { enum: ['held', 'released'] }).notNull(),
  lines: text('lines', { mode: 'json' }).$type<OrderLine[]>().notNull(),
  createdAt: integer('created_at').notNull(),
})
