import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core'
import type { Definition } from './configs/definition.ts'

const configKey = {
  namespace: text('namespace').notNull(),
  group: text('group_name').notNull(),
  dataId: text('data_id').notNull(),
}

/** Each config as it stands. */
export const configs = sqliteTable(
  'configs',
  {
    ...configKey,
    type: text('type').notNull(),
    content: text('content').notNull(),
    md5: text('md5').notNull(),
    /** Counts this config's changes, from 1. */
    version: integer('version').notNull(),
    updatedAt: integer('updated_at').notNull(),
  },
  (table) => [primaryKey({ columns: [table.namespace, table.group, table.dataId] })],
)

/** Every change ever made. Its id is the revision of the whole store. */
export const configHistory = sqliteTable(
  'config_history',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    ...configKey,
    version: integer('version').notNull(),
    type: text('type').notNull(),
    /** Null where the config was deleted. */
    content: text('content'),
    /** The Spring profiles that a route file was read under. */
    profile: text('profile'),
    author: text('author').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('history_by_config').on(table.namespace, table.group, table.dataId, table.id)],
)

/** Route sets and rules as they were understood when published, so that a later release cannot refuse what is live. */
export const definitions = sqliteTable(
  'definitions',
  {
    app: text('app').notNull(),
    name: text('name').notNull(),
    /** Null once deleted. The row stays, so that an application's revision never goes back. */
    definition: text('definition', { mode: 'json' }).$type<Definition>(),
    revision: integer('revision').notNull(),
  },
  (table) => [primaryKey({ columns: [table.app, table.name] })],
)

export const machineTokens = sqliteTable('machine_tokens', {
  id: text('id').primaryKey(),
  name: text('name').notNull(),
  digest: text('digest').notNull().unique(),
  /** An operator picked the value, so it lacks the prefix by which the gateway knows the others. */
  chosen: integer('chosen', { mode: 'boolean' }).notNull().default(false),
  createdAt: integer('created_at').notNull(),
})
