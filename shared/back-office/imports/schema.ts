import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core'
import type { Report } from './check-rows.ts'

// Each database that takes imports has these two tables.

export const imports = sqliteTable(
  'imports',
  {
    id: text('id').primaryKey(),
    merchantId: text('merchant_id').notNull(),
    report: text('report', { mode: 'json' }).$type<Report>().notNull(),
    created: integer('created').notNull().default(0),
    applied: integer('applied').notNull().default(0),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('imports_by_merchant').on(table.merchantId, table.id)],
)

/** Checked rows that are not applied yet. A chunk is deleted in the transaction that applies it. */
export const importChunks = sqliteTable(
  'import_chunks',
  {
    importId: text('import_id').notNull(),
    position: integer('position').notNull(),
    records: text('records').notNull(),
  },
  (table) => [primaryKey({ columns: [table.importId, table.position] })],
)
