import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { JWK } from 'jose'
import type { ClientMetadata } from './clients/metadata.ts'

export { withdrawals } from '#shared/identity/withdrawal-log.ts'

/** Users themselves belong to the merchant worker. Only how they prove who they are is kept here. */
export const credentials = sqliteTable('credentials', {
  userId: text('user_id').primaryKey(),
  passwordHash: text('password_hash').notNull(),
  /** A JWE under KEY_ENCRYPTION_SECRET. Null without two-step verification. */
  sealedTotpSecret: text('sealed_totp_secret'),
  /** The last 30-second step whose code was accepted, so that no code works twice. */
  totpStep: integer('totp_step').notNull().default(0),
  signedInAt: integer('signed_in_at').notNull().default(0),
  updatedAt: integer('updated_at').notNull(),
})

export const recoveryCodes = sqliteTable(
  'recovery_codes',
  { userId: text('user_id').notNull(), digest: text('digest').notNull() },
  (table) => [primaryKey({ columns: [table.userId, table.digest] })],
)

export const passkeys = sqliteTable(
  'passkeys',
  {
    id: text('id').primaryKey(),
    userId: text('user_id').notNull(),
    name: text('name').notNull(),
    publicKey: text('public_key').notNull(),
    counter: integer('counter').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('passkeys_by_user').on(table.userId)],
)

/** One sign-in in one browser. Its cookie is a rotating token. */
export const sessions = sqliteTable(
  'sessions',
  {
    id: text('id').primaryKey(),
    seriesDigest: text('series_digest').notNull().unique(),
    tokenDigest: text('token_digest').notNull(),
    rotatedAt: integer('rotated_at').notNull(),
    remembered: integer('remembered', { mode: 'boolean' }).notNull(),
    userId: text('user_id').notNull(),
    device: text('device').notNull(),
    ip: text('ip'),
    signedInAt: integer('signed_in_at').notNull(),
    expiresAt: integer('expires_at').notNull(),
  },
  (table) => [index('sessions_by_expiry').on(table.expiresAt), index('sessions_by_user').on(table.userId)],
)

export const clients = sqliteTable('clients', {
  id: text('id').primaryKey(),
  /** Null for a public client. */
  secretDigest: text('secret_digest'),
  metadata: text('metadata', { mode: 'json' }).$type<ClientMetadata>().notNull(),
  createdAt: integer('created_at').notNull(),
})

/** What a user has agreed that a third party's application may have. */
export const consents = sqliteTable(
  'consents',
  { userId: text('user_id').notNull(), clientId: text('client_id').notNull(), scope: text('scope').notNull() },
  (table) => [primaryKey({ columns: [table.userId, table.clientId] }), index('consents_by_client').on(table.clientId)],
)

/** What one session let one client do. It starts as an authorization code, and every token names its grant. */
export const grants = sqliteTable(
  'grants',
  {
    id: text('id').primaryKey(),
    sessionId: text('session_id').notNull(),
    clientId: text('client_id').notNull(),
    issuer: text('issuer').notNull(),
    scope: text('scope').notNull(),
    redirectUri: text('redirect_uri').notNull(),
    nonce: text('nonce'),
    codeChallenge: text('code_challenge').notNull(),
    codeDigest: text('code_digest').notNull().unique(),
    redeemed: integer('redeemed', { mode: 'boolean' }).notNull().default(false),
    /** These two are of its refresh token, which is a rotating token. */
    seriesDigest: text('series_digest').unique(),
    tokenDigest: text('token_digest'),
    /** For the gateway's client, which holds a cookie where others hold tokens. */
    cookieDigest: text('cookie_digest').unique(),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('grants_by_session').on(table.sessionId), index('grants_by_client').on(table.clientId)],
)

/** Things that are checked without being stored, and are good no longer: passkey challenges and revoked client tokens. */
export const denylist = sqliteTable(
  'spent',
  { id: text('id').primaryKey(), expiresAt: integer('expires_at').notNull() },
  (table) => [index('spent_by_expiry').on(table.expiresAt)],
)

export const signingKeys = sqliteTable(
  'signing_keys',
  {
    id: text('id').primaryKey(),
    generation: integer('generation').notNull(),
    algorithm: text('algorithm').notNull(),
    publicJwk: text('public_jwk', { mode: 'json' }).$type<JWK>().notNull(),
    /** A JWE under KEY_ENCRYPTION_SECRET. */
    sealedPrivateKey: text('sealed_private_key').notNull(),
    createdAt: integer('created_at').notNull(),
  },
  // Isolates that race to make the same key agree on one.
  (table) => [uniqueIndex('one_key_per_generation').on(table.generation, table.algorithm)],
)
