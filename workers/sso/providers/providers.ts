import { eq, isNotNull, isNull, or } from 'drizzle-orm'
import { db } from '../database.ts'
import { providers } from '../schema.ts'
import type { Provider } from './settings.ts'

export function findProvider(id: string): Promise<Provider | undefined> {
  return db.select().from(providers).where(eq(providers.id, id.trim().toLowerCase())).get()
}

/** Those that can sign in a user of that merchant. */
export function providersFor(merchantId: string | undefined): Promise<Provider[]> {
  const ofShop = merchantId ? eq(providers.merchantId, merchantId) : undefined
  return db
    .select()
    .from(providers)
    .where(or(isNull(providers.merchantId), ofShop))
    .orderBy(providers.id)
}

/** The platform's, and one that the visitor has named. A list of the shops' own would tell anyone who our shops are. */
export async function providersOnOffer(namedId = ''): Promise<{ offered: Provider[]; hasOthers: boolean }> {
  const [offered, others] = await db.batch([
    db
      .select()
      .from(providers)
      .where(or(isNull(providers.merchantId), eq(providers.id, namedId))),
    db.select({ id: providers.id }).from(providers).where(isNotNull(providers.merchantId)).limit(1),
  ])
  return { offered, hasOthers: others.length > 0 }
}
