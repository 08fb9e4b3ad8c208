import { and, inArray, isNull, lt } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import { inventory } from '../inventory.ts'
import { orders } from '../schema.ts'
import { ABANDONED } from './drafts.ts'

const DRAFT_LIFETIME_MS = 60_000
// A round binds each id, of the 100 parameters allowed, and calls another worker, of the 32 calls allowed.
const DRAFTS_PER_ROUND = 100
const MAX_ROUNDS = 25

/** Frees the stock of drafts that never became orders. A draft is deleted only once its stock is known to be free. */
export async function reconcile(env: OrderEnv, now: number): Promise<void> {
  const db = drizzle(env.ORDER_DB)
  const stale = db
    .select({ id: orders.id })
    .from(orders)
    .where(and(isNull(orders.number), lt(orders.createdAt, now - DRAFT_LIFETIME_MS)))
    .limit(DRAFTS_PER_ROUND)

  for (let round = 0; round < MAX_ROUNDS; round++) {
    const drafts = await db.update(orders).set(ABANDONED).where(inArray(orders.id, stale)).returning({ id: orders.id })
    if (drafts.length === 0) return
    const ids = drafts.map((draft) => draft.id)
    await inventory.release({ orderIds: ids })
    await db.delete(orders).where(inArray(orders.id, ids))
  }
}
