import { sql } from 'drizzle-orm'
import { check, index, integer, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { OrderLine } from '#shared/contracts/inventory.ts'
import { merchants } from '../access/schema.ts'

export const IS_LOW = sql`stock <= low_stock_at and on_sale`

/** A reservation that never held anything, and only keeps a late one out. */
export const IS_MARKER = sql`lines = '[]'`

export const products = sqliteTable(
  'products',
  {
    /** What the search index knows it by. */
    seq: integer('seq').primaryKey(),
    id: text('id').notNull().unique(),
    merchantId: text('merchant_id')
      .notNull()
      .references(() => merchants.id),
    sku: text('sku').notNull(),
    name: text('name').notNull(),
    description: text('description'),
    category: text('category'),
    imageUrl: text('image_url'),
    price: integer('price').notNull(),
    onSale: integer('on_sale', { mode: 'boolean' }).notNull().default(true),
    stock: integer('stock').notNull().default(0),
    lowStockAt: integer('low_stock_at').notNull().default(5),
    /** Counts edits. A sale is not one. */
    version: integer('version').notNull().default(1),
    search: text('search').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [
    uniqueIndex('products_by_sku').on(table.merchantId, table.sku),
    index('products_by_merchant').on(table.merchantId, table.id),
    index('products_by_category').on(table.merchantId, table.category, table.id),
    index('products_by_sale').on(table.merchantId, table.onSale, table.id),
    index('products_low').on(table.merchantId, table.id).where(IS_LOW),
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
    reason: text('reason', { enum: ['opening', 'reserved', 'released', 'adjusted', 'imported'] }).notNull(),
    orderId: text('order_id'),
    createdAt: integer('created_at').notNull(),
    actor: text('actor'),
    note: text('note'),
    /** Makes an adjustment safe to repeat. */
    reference: text('reference'),
  },
  (table) => [
    index('movements_by_product').on(table.productId),
    index('movements_by_order').on(table.orderId),
    uniqueIndex('movements_by_reference').on(table.productId, table.reference).where(sql`reference is not null`),
  ],
)

/** One row per order, which is what makes reserving and releasing safe to repeat. */
export const reservations = sqliteTable(
  'reservations',
  {
    orderId: text('order_id').primaryKey(),
    status: text('status', { enum: ['held', 'released'] }).notNull(),
    lines: text('lines', { mode: 'json' }).$type<OrderLine[]>().notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('reservation_markers').on(table.orderId).where(IS_MARKER)],
)

/**
 * One row, with the id of the newest draft that has expired. Ids begin with their time, so this stands for every
 * expired draft: a trigger refuses a new reservation under this id or an earlier one.
 */
export const reservationCutoff = sqliteTable('reservation_cutoff', {
  id: integer('id').primaryKey(),
  orderId: text('order_id').notNull(),
})
