import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core'
import type { JWK } from 'jose'
import type { AskedClaims } from './authorize/claims-request.ts'
import type { ClientMetadata } from './clients/metadata.ts'
import type { Message } from './outbox/message.ts'
import type { ProviderSettings } from './providers/settings.ts'
import type { SecondStepRule } from './second-step/rule.ts'

export { withdrawals } from '#shared/identity/withdrawal-log.ts'

/** Users themselves belong to the merchant worker. Only how they prove who they are is kept here. */
export const credentials = sqliteTable('credentials', {
  userId: text('user_id').primaryKey(),
  /** Empty for someone who signs in through an outside provider alone. */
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

/** One sign-in in one browser, whose cookie is a rotating token. Or a copy of one, that holds an offline grant. */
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
    /** The account's, when it began. */
    epoch: integer('epoch').notNull().default(0),
    /** As the claim `amr` has them. Null where an older worker did not note them. */
    methods: text('methods', { mode: 'json' }).$type<string[]>(),
    providerId: text('provider_id'),
    /** For a copy, the session that it was made from and outlives. */
    copyOf: text('copy_of'),
  },
  (table) => [
    index('sessions_by_expiry').on(table.expiresAt),
    index('sessions_by_user').on(table.userId),
    index('sessions_by_original').on(table.copyOf),
  ],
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
    /** Empty without PKCE. */
    codeChallenge: text('code_challenge').notNull(),
    codeDigest: text('code_digest').notNull().unique(),
    redeemed: integer('redeemed', { mode: 'boolean' }).notNull().default(false),
    /** These two are of its refresh token, which is a rotating token. */
    seriesDigest: text('series_digest').unique(),
    tokenDigest: text('token_digest'),
    /** For the gateway's client, which holds a cookie where others hold tokens. */
    cookieDigest: text('cookie_digest').unique(),
    createdAt: integer('created_at').notNull(),
    rotatedAt: integer('rotated_at').notNull().default(0),
    /** What the authorization request had, of which `scope` was granted. Null where an older worker did not note it. */
    askedScope: text('asked_scope'),
    askedResources: text('asked_resources', { mode: 'json' }).$type<string[]>(),
    askedClaims: text('asked_claims', { mode: 'json' }).$type<AskedClaims>(),
    /** The session's as it was then. A later sign-in renews the session, and says nothing of who holds these tokens. */
    signIn: text('sign_in', { mode: 'json' }).$type<{ signedInAt: number; methods: string[] | null }>(),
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

/** Logout notices and mail that have not been delivered yet. */
export const outbox = sqliteTable(
  'outbox',
  {
    /** Says what it is and for whom, so that the same thing never waits twice. */
    id: text('id').primaryKey(),
    message: text('message', { mode: 'json' }).$type<Message>().notNull(),
    failures: integer('failures').notNull().default(0),
    dueAt: integer('due_at').notNull(),
  },
  (table) => [index('outbox_by_time').on(table.dueAt)],
)

/** A user has one link of each purpose. Mailing another replaces it. */
export const mailedLinks = sqliteTable(
  'mailed_links',
  {
    userId: text('user_id').notNull(),
    purpose: text('purpose', { enum: ['password', 'verification'] }).notNull(),
    digest: text('digest').notNull().unique(),
    /** The user's, and when their password was set, as the link was made. It is void once either differs. */
    linkEpoch: integer('link_epoch').notNull(),
    passwordSetAt: integer('password_set_at').notNull(),
    expiresAt: integer('expires_at').notNull(),
  },
  (table) => [primaryKey({ columns: [table.userId, table.purpose] })],
)

/** Messages sent in the present hour, to one address or for one shop. */
export const mailCounts = sqliteTable(
  'mail_counts',
  { hour: integer('hour').notNull(), key: text('key').notNull(), count: integer('count').notNull() },
  (table) => [primaryKey({ columns: [table.hour, table.key] })],
)

/** Where mail goes under `npm start`. */
export const keptMail = sqliteTable('kept_mail', {
  serial: integer('serial').primaryKey(),
  /** A JWE under KEY_ENCRYPTION_SECRET, since its link is a credential. */
  sealed: text('sealed').notNull(),
  createdAt: integer('created_at').notNull(),
})

/** Outside OpenID Connect providers that users sign in through. */
export const providers = sqliteTable(
  'providers',
  {
    /** Chosen by its owner. Users type it, and it is part of the redirect address. */
    id: text('id').primaryKey(),
    /** Null for the platform's. */
    merchantId: text('merchant_id'),
    settings: text('settings', { mode: 'json' }).$type<ProviderSettings>().notNull(),
    /** A JWE under KEY_ENCRYPTION_SECRET. Null for a public client. */
    sealedSecret: text('sealed_secret'),
    createdAt: integer('created_at').notNull(),
  },
  (table) => [index('providers_by_merchant').on(table.merchantId)],
)

/** Sign-ins that are away at a provider. They can be too long for a cookie, or for the provider's `state`. */
export const providerVisits = sqliteTable(
  'provider_visits',
  {
    stateDigest: text('state_digest').primaryKey(),
    ticket: text('ticket').notNull(),
    expiresAt: integer('expires_at').notNull(),
  },
  (table) => [index('provider_visits_by_expiry').on(table.expiresAt)],
)

export const secondStepRules = sqliteTable('second_step_rules', {
  /** A merchant's id, or empty for the platform. */
  owner: text('owner').primaryKey(),
  rule: text('rule', { mode: 'json' }).$type<SecondStepRule>().notNull(),
})
