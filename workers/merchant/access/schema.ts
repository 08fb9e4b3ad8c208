import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core'

const record = { id: text('id').primaryKey(), createdAt: integer('created_at').notNull() }
const flag = (name: string, initially: boolean) => integer(name, { mode: 'boolean' }).notNull().default(initially)

/** Shipped with Breakwater, whose own pages depend on it. It cannot be deleted. */
const builtIn = { builtIn: flag('built_in', false) }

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
  },
  (table) => [index('users_by_merchant').on(table.merchantId, table.id)],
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
