import { eq, ne } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import { v7 as uuidv7 } from 'uuid'
import { digestOf, MACHINE_TOKEN_PREFIX } from '#shared/identity/secrets.ts'
import { machineTokens } from '../../workers/control/schema.ts'
import * as merchant from '../../workers/merchant/schema.ts'
import { hashPassword, verifyPassword } from '../../workers/sso/passwords/scrypt.ts'
import { credentials } from '../../workers/sso/schema.ts'
import type { DatabaseOwner } from '../workers.ts'
import type { Secrets } from './secrets.ts'

// This runs only in the command line, never in a worker, so a deployment cannot get demo data.

type DemoProduct = [sku: string, name: string, price: number, stock: number]

const SHOPS: { id: string; name: string; currency: string; timeZone: string; products: DemoProduct[] }[] = [
  {
    id: 'demo-harbour',
    name: 'Harbour Supply',
    currency: 'USD',
    timeZone: 'America/New_York',
    products: [
      ['CHART-01', 'Coastal chart, folded', 1800, 0],
      ['LAMP-07', 'Brass storm lantern', 8900, 12],
      ['ROPE-10', 'Braided dock line, 10 m', 3450, 140],
      ['BAG-30', 'Waxed canvas duffel', 12_900, 25],
      ['CAP-02', 'Wool watch cap', 2800, 64],
      ['MUG-01', 'Enamel camp mug', 1450, 220],
    ],
  },
  {
    id: 'demo-tea',
    name: 'Uji Tea House',
    currency: 'JPY',
    timeZone: 'Asia/Tokyo',
    products: [
      ['SENCHA-100', '煎茶 Sencha, 100 g', 1200, 80],
      ['MATCHA-30', '抹茶 Matcha, 30 g', 2600, 35],
    ],
  },
]

export const ACCOUNTS = [
  { username: 'owner', role: 'owner', merchantId: 'demo-harbour', about: 'runs Harbour Supply' },
  { username: 'clerk', role: 'clerk', merchantId: 'demo-harbour', about: 'can only read there' },
  { username: 'rival', role: 'owner', merchantId: 'demo-tea', about: 'runs Uji Tea House' },
  { username: 'operator', role: 'operator', merchantId: null, about: 'runs the platform' },
]

/** Each database is filled in one transaction and only once, so an interrupted first start is finished by the next. */
export async function seed(databases: Record<DatabaseOwner, D1Database>, secrets: Secrets, now: number): Promise<void> {
  await Promise.all([
    seedShops(databases.merchant, now),
    seedPasswords(databases.sso, secrets.demoPassword, now),
    seedAdminToken(databases.control, secrets.adminToken, now),
  ])
}

function userIdOf(username: string): string {
  return `demo-${username}`
}

async function seedShops(database: D1Database, createdAt: number): Promise<void> {
  const db = drizzle(database)
  if (await db.select().from(merchant.merchants).limit(1).get()) return
  const products = SHOPS.flatMap((shop) =>
    shop.products.map(([sku, name, price, stock]) => ({
      id: uuidv7(),
      merchantId: shop.id,
      sku,
      name,
      price,
      stock,
      createdAt,
    })),
  )
  await db.batch([
    db.insert(merchant.merchants).values(SHOPS.map((shop) => ({ ...shop, createdAt }))),
    db
      .insert(merchant.users)
      .values(ACCOUNTS.map((account) => ({ ...account, id: userIdOf(account.username), createdAt }))),
    db
      .insert(merchant.userRoles)
      .values(ACCOUNTS.map(({ username, role }) => ({ userId: userIdOf(username), roleId: role }))),
    db.insert(merchant.products).values(products),
    db
      .insert(merchant.stockMovements)
      .values(
        products.map(({ id, stock }) => ({ productId: id, change: stock, reason: 'opening' as const, createdAt })),
      ),
  ])
}

async function seedPasswords(database: D1Database, password: string, updatedAt: number): Promise<void> {
  const db = drizzle(database)
  const stored = await db
    .select()
    .from(credentials)
    .where(eq(credentials.userId, userIdOf('owner')))
    .get()
  if (stored && verifyPassword(password, stored.passwordHash)) return
  // The accounts are known to share a password, so one hash for all gives nothing away.
  const passwordHash = hashPassword(password)
  await db
    .insert(credentials)
    .values(ACCOUNTS.map(({ username }) => ({ userId: userIdOf(username), passwordHash, updatedAt })))
    .onConflictDoUpdate({ target: credentials.userId, set: { passwordHash, updatedAt } })
}

async function seedAdminToken(database: D1Database, token: string, createdAt: number): Promise<void> {
  const value = { digest: digestOf(token), chosen: !token.startsWith(MACHINE_TOKEN_PREFIX), revokedAt: null }
  await drizzle(database)
    .insert(machineTokens)
    .values({ id: 'local-admin', name: 'admin', scopes: ['admin:write'], createdAt, ...value })
    .onConflictDoUpdate({ target: machineTokens.id, set: value, setWhere: ne(machineTokens.digest, value.digest) })
}
