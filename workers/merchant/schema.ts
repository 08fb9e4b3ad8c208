import { sql } from 'drizzle-orm'
import { check, index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { OrderLine } from '#shared/contracts/inventory.ts'

export const merchants = sqliteTable('merchants', {
  id: text('id').primaryKey(),
  name: text('name').notNull(),
  currency: text('currency').notNull(),
  timeZone: text('time_zone').notNull(),
  active: integer('active', { mode: 'boolean' }).notNull().default(true),
  createdAt: integer('created_at').notNull(),
})

export const users = sqliteTable('users', {
  id: text('id').primaryKey(),
  /** Null for platform operators. */
  merchantId: text('merchant_id').references(() => merchants.id),
  /** As `normaliseUsername` writes it. */
  username: text('username').notNull().unique(),
  active: integer('active', { mode: 'boolean' }).notNull().default(true),
  createdAt: integer('created_at').notNull(),
})

export const roles = sqliteTable('roles', {
  id: text('id').primaryKey(),
  /** Null for a role that the platform defines for everyone. */
  merchantId: text('merchant_id').references(() => merchants.id),
  name: text('name').notNull(),
  createdAt: integer('created_at').notNull(),
})

export const userRoles = sqliteTable(
  'user_roles',
  {
    userId: text('user_id')
      .notNull()
      .references(() => users.id),
    roleId: text('role_id')
      .notNull()
      .references(() => roles.id),
  },
  (table) => [primaryKey({ columns: [table.userId, table.roleId] })],
)

export const rolePermissions = sqliteTable(
  'role_permissions',
  {
    roleId: text('role_id')
      .notNull()
      .references(() => roles.id),
    permission: text('permission').notNull(),
  },
  (table) => [primaryKey({ columns: [table.roleId, table.permission] })],
)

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
