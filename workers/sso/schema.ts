import { index, integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'
import type { JWK } from 'jose'

/** Users themselves belong to the merchant worker. Only how they prove who they are is kept here. */
export const credentials = sqliteTable('credentials', {
  userId: text('user_id').primaryKey(),
  passwordHash: text('password_hash').notNull(),
  updatedAt: integer('updated_at').notNull(),
})

/** One sign-in in one browser. */
export const sessions = sqliteTable(
  'sessions',
  {
    id: text('id').primaryKey(),
    tokenDigest: text('token_digest').notNull().unique(),
    userId: text('user_id').notNull(),
    signedInAt: integer('signed_in_at').notNull(),
    expiresAt: integer('expires_at').notNull(),
  },
  (table) => [index('sessions_by_expiry').on(table.expiresAt)],
)

export const clients = sqliteTable('clients', {
  id: text('id').primaryKey(),
  name: text('name').notNull(),
  /** Null for a public client. */
  secretDigest: text('secret_digest'),
  redirectUris: text('redirect_uris', { mode: 'json' }).$type<string[]>().notNull(),
  scope: text('scope').notNull(),
  createdAt: integer('created_at').notNull(),
})

/** What one session let one client do. It starts as an authorization code, and every token names its grant. */
export const grants = sqliteTable(
  'grants',
  {
    id: text('id').primaryKey(),
    sessionId: text('session_id').notNull(),
    clientId: text('client_id').notNull(),
    scope: text('scope').notNull(),
    redirectUri: text('redirect_uri').notNull(),
    nonce: text('nonce'),
    codeChallenge: text('code_challenge').notNull(),
    codeDigest: text('code_digest').notNull().unique(),
    redeemed: integer('redeemed', { mode: 'boolean' }).notNull().default(false),
    /** For the gateway's client, which holds a cookie where others hold tokens. */
    cookieDigest: text('cookie_digest').unique(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('grants_by_session').on(table.sessionId)],
)

export const signingKeys = sqliteTable('signing_keys', {
  id: text('id').primaryKey(),
  /** Unique, so that isolates racing to make the same key agree on one. */
  generation: integer('generation').notNull().unique(),
  publicJwk: text('public_jwk', { mode: 'json' }).$type<JWK>().notNull(),
  /** A JWE under KEY_ENCRYPTION_SECRET. */
  sealedPrivateKey: text('sealed_private_key').notNull(),
  createdAt: integer('created_at').notNull(),
})
