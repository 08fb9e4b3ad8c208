import { index, integer, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import { orderId } from '../orders/schema.ts'

export const reviews = sqliteTable(
  'reviews',
  {
    id: text('id').primaryKey(),
    merchantId: text('merchant_id').notNull(),
    orderId: orderId(),
    productId: text('product_id').notNull(),
    productName: text('product_name').notNull(),
    rating: integer('rating').notNull(),
    text: text('text'),
    reply: text('reply'),
    hidden: integer('hidden', { mode: 'boolean' }).notNull().default(false),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [
    uniqueIndex('one_review_of_a_line').on(table.orderId, table.productId),
    index('reviews_by_merchant').on(table.merchantId, table.id),
    index('reviews_by_rating').on(table.merchantId, table.rating, table.id),
    // The last two columns let an average be taken from the index alone.
    index('reviews_by_product').on(table.merchantId, table.productId, table.id, table.hidden, table.rating),
  ],
)
