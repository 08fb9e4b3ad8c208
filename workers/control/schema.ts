import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { Quota } from '#shared/identity/outside-callers.ts'
import type { Scope } from '#shared/identity/scopes.ts'
import type { Definition } from './configs/definition.ts'

const configKey = {
  namespace: text('namespace').notNull(),
  group: text('group_name').notNull(),
  dataId: text('data_id').notNull(),
}

/** As in Nacos, a namespace can be used without being listed here. */
export const namespaces = sqliteTable('namespaces', {
  id: text('id').primaryKey(),
  name: text('name').notNull(),
  description: text('description').notNull(),
})

/** Each config as it stands. */
export const configs = sqliteTable(
  'configs',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    ...configKey,
    type: text('type').notNull(),
    md5: text('md5').notNull(),
    /** Counts this config's changes, from 1. */
    version: integer('version').notNull(),
    description: text('description'),
    appName: text('app_name'),
    tags: text('tags'),
    createdAt: integer('created_at').notNull(),
    updatedAt: integer('updated_at').notNull(),
    // Last, so that reading the columns before it does not read past it.
    content: text('content').notNull(),
  },
  (table) => [uniqueIndex('configs_by_key').on(table.namespace, table.group, table.dataId)],
)

/** Every change, until it is past its retention. Its id is the revision of the whole store. */
export const configHistory = sqliteTable(
  'config_history',
  {
    id: integer('id').primaryKey({ autoIncrement: true }),
    ...configKey,
    version: integer('version').notNull(),
    operation: text('operation', { enum: ['create', 'update', 'delete'] }).notNull(),
    type: text('type').notNull(),
    /** The Spring profiles that a route file was read under. */
    profile: text('profile'),
    author: text('author').notNull(),
    createdAt: integer('created_at').notNull(),
    /** As the change left it. Null where the config was deleted. */
    content: text('content'),
  },
  (table) => [
    uniqueIndex('history_by_version').on(table.namespace, table.group, table.dataId, table.version),
    index('history_by_time').on(table.createdAt),
  ],
)

/** Route sets and rules as they were understood when published, so that a later release cannot refuse what is live. */
export const definitions = sqliteTable(
  'definitions',
  {
    app: text('app').notNull(),
    name: text('name').notNull(),
    revision: integer('revision').notNull(),
    /** Null once deleted. The row stays, so that an application's revision never goes back. */
    definition: text('definition', { mode: 'json' }).$type<Definition>(),
  },
  (table) => [primaryKey({ columns: [table.app, table.name] })],
)

export const machineTokens = sqliteTable(
  'machine_tokens',
  {
    id: text('id').primaryKey(),
    name: text('name').notNull(),
    digest: text('digest').notNull().unique(),
    /** An operator picked the value, so it lacks the prefix by which the gateway knows the others. */
    chosen: integer('chosen', { mode: 'boolean' }).notNull().default(false),
    scopes: text('scopes', { mode: 'json' }).$type<Scope[]>().notNull(),
    /** Null for all of them. */
    namespaces: text('namespaces', { mode: 'json' }).$type<string[]>(),
    createdAt: integer('created_at').notNull(),
    revokedAt: integer('revoked_at'),
  },
  (table) => [index('tokens_by_revocation').on(table.revokedAt)],
)

/** What operators have changed, other than configs. */
export const changes = sqliteTable(
  'changes',
  {
    id: integer('id').primaryKey(),
    actor: text('actor').notNull(),
    action: text('action').notNull(),
    subject: text('subject').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('changes_by_time').on(table.createdAt)],
)

/** What fills the placeholders of route files. They have no history, so that a value which is replaced is gone. */
export const variables = sqliteTable('variables', {
  name: text('name').primaryKey(),
  /** A secret's is encrypted under KEY_ENCRYPTION_SECRET. */
  value: text('value').notNull(),
  secret: integer('secret', { mode: 'boolean' }).notNull(),
  updatedAt: integer('updated_at').notNull(),
})

export const consumers = sqliteTable('consumers', {
  id: text('id').primaryKey(),
  name: text('name').notNull().unique(),
  quota: text('quota', { mode: 'json' }).$type<Quota>(),
  createdAt: integer('created_at').notNull(),
})

/** A key that is revoked is deleted. */
export const apiKeys = sqliteTable(
  'api_keys',
  {
    id: text('id').primaryKey(),
    consumerId: text('consumer_id')
      .notNull()
      .references(() => consumers.id, { onDelete: 'cascade' }),
    digest: text('digest').notNull().unique(),
    /** Its last characters, by which people tell keys apart. */
    hint: text('hint').notNull(),
    createdAt: integer('created_at').notNull(),
    expiresAt: integer('expires_at'),
  },
  (table) => [index('keys_by_consumer').on(table.consumerId)],
)
