import { sql } from 'drizzle-orm'
import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { DirectoryChange } from '#shared/contracts/directory.ts'

const record = { id: text('id').primaryKey(), createdAt: integer('created_at').notNull() }
const flag = (name: string, initially: boolean) => integer(name, { mode: 'boolean' }).notNull().default(initially)

/** Shipped with Breakwater, whose own pages depend on it. It cannot be deleted. */
const builtIn = { builtIn: flag('built_in', false) }

/** How often it, or a user's shop, has been disabled. Triggers count. */
const epoch = { epoch: integer('epoch').notNull().default(0) }

export const merchants = sqliteTable('merchants', {
  ...record,
  name: text('name').notNull(),
  email: text('email'),
  phone: text('phone'),
  address: text('address'),
  contactPerson: text('contact_person'),
  currency: text('currency').notNull(),
  /** An older worker does not write it. Triggers then replace the default with the exponent that such a worker uses. */
  currencyExponent: integer('currency_exponent').notNull().default(-1),
  timeZone: text('time_zone').notNull(),
  active: flag('active', true),
  /** True only inside the transaction that deletes it, so that its last owner may go. */
  closing: flag('closing', false),
  ...epoch,
})

export const users = sqliteTable(
  'users',
  {
    ...record,
    /** Null for platform operators. */
    merchantId: text('merchant_id').references(() => merchants.id),
    /** As `normaliseUsername` writes it. */
    username: text('username').notNull().unique(),
    email: text('email'),
    sex: text('sex', { enum: ['female', 'male', 'other'] }),
    active: flag('active', true),
    name: text('name'),
    givenName: text('given_name'),
    familyName: text('family_name'),
    /** A trigger clears it when the address changes. */
    emailVerified: flag('email_verified', false),
    updatedAt: integer('updated_at'),
    ...epoch,
    /** Triggers raise it with each change that voids the user's links, and delete their row of `setupLinks`. */
    linkEpoch: integer('link_epoch').notNull().default(0),
  },
  (table) => [
    index('users_by_merchant').on(table.merchantId, table.id),
    index('users_by_email').on(sql`lower(${table.email})`),
  ],
)

export const roles = sqliteTable(
  'roles',
  {
    ...record,
    ...builtIn,
    /** Null for a template that every shop can use, and for a role of operators. */
    merchantId: text('merchant_id').references(() => merchants.id),
    name: text('name').notNull(),
    audience: text('audience', { enum: ['shop', 'platform'] }).notNull(),
  },
  (table) => [index('roles_by_merchant').on(table.merchantId, table.id)],
)

export const categories = sqliteTable('categories', {
  ...record,
  ...builtIn,
  name: text('name').notNull(),
  link: text('link'),
  position: integer('position').notNull(),
})

export const modules = sqliteTable(
  'modules',
  {
    ...record,
    ...builtIn,
    categoryId: text('category_id')
      .notNull()
      .references(() => categories.id),
    name: text('name').notNull(),
    /** An origin. Null for Breakwater's own pages. */
    host: text('host'),
    icon: text('icon'),
    position: integer('position').notNull(),
  },
  (table) => [index('modules_by_category').on(table.categoryId)],
)

export const resources = sqliteTable(
  'resources',
  {
    ...record,
    ...builtIn,
    moduleId: text('module_id')
      .notNull()
      .references(() => modules.id),
    /** What `RequirePermission` and other applications know it by. */
    code: text('code').notNull().unique(),
    name: text('name').notNull(),
    /** Path patterns, separated by commas. The menu links to the first. */
    urlPattern: text('url_pattern').notNull(),
    methods: text('methods', { mode: 'json' }).$type<string[]>().notNull(),
    audience: text('audience', { enum: ['shop', 'platform', 'both'] }).notNull(),
    inMenu: flag('in_menu', false),
    position: integer('position').notNull(),
  },
  (table) => [index('resources_by_module').on(table.moduleId)],
)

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
  (table) => [
    primaryKey({ columns: [table.userId, table.roleId] }),
    index('users_by_role').on(table.roleId, table.userId),
  ],
)

export const roleResources = sqliteTable(
  'role_resources',
  {
    roleId: text('role_id')
      .notNull()
      .references(() => roles.id),
    resourceId: text('resource_id')
      .notNull()
      .references(() => resources.id),
  },
  (table) => [
    primaryKey({ columns: [table.roleId, table.resourceId] }),
    index('roles_by_resource').on(table.resourceId, table.roleId),
  ],
)

/** A user's one invitation or reset link. Issuing another replaces it. */
export const setupLinks = sqliteTable('setup_links', {
  userId: text('user_id')
    .primaryKey()
    .references(() => users.id),
  digest: text('digest').notNull().unique(),
  expiresAt: integer('expires_at').notNull(),
})

// The next two have no foreign key, which would keep an older worker from deleting a user. A trigger clears them.

/** Written with the user, in one transaction. The SSO worker has it deleted once it has a hash of its own. */
export const importedPasswords = sqliteTable('imported_passwords', {
  userId: text('user_id').primaryKey(),
  hash: text('hash').notNull(),
})

/** Who a user is at an outside provider. */
export const outsideLinks = sqliteTable(
  'outside_links',
  {
    ...record,
    /** The merchant whose provider it is, or empty for the platform's. Two shops may use the same issuer. */
    owner: text('owner').notNull(),
    issuer: text('issuer').notNull(),
    subject: text('subject').notNull(),
    userId: text('user_id').notNull(),
    isAddedByUser: flag('added_by_user', false),
  },
  (table) => [
    uniqueIndex('one_user_per_subject').on(table.owner, table.issuer, table.subject),
    index('outside_links_by_user').on(table.userId),
  ],
)

export const directoryChanges = sqliteTable('directory_changes', {
  serial: integer('serial').primaryKey({ autoIncrement: true }),
  kind: text('kind').$type<DirectoryChange['kind']>().notNull(),
  subject: text('subject').notNull(),
  epoch: integer('epoch').notNull().default(0),
  origin: text('origin'),
})

/** Names are copied in, so that an entry still reads right after its user is deleted. */
export const auditLog = sqliteTable(
  'audit_log',
  {
    ...record,
    merchantId: text('merchant_id'),
    actor: text('actor').notNull(),
    action: text('action').notNull(),
    subject: text('subject').notNull(),
    detail: text('detail'),
    ip: text('ip'),
  },
  (table) => [index('audit_by_merchant').on(table.merchantId, table.id)],
)
