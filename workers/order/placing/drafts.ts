import { and, eq, isNull, sql } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { v7 as uuidv7 } from 'uuid'
import { retryWrite, writeOnce } from '#shared/base/sql/retry.ts'
import type { OrderLine } from '#shared/contracts/inventory.ts'
import { orderEvents, orderLines, orders } from '../schema.ts'

export type Draft = typeof orders.$inferSelect

/** Giving up the key lets the caller use it again, once there is stock. */
export const ABANDONED = { status: 'abandoned', idempotencyKey: null } as const

/** A new draft, or whatever already stands under the same idempotency key. */
export async function openDraft(
  db: DrizzleD1Database,
  values: Omit<typeof orders.$inferInsert, 'id' | 'status'>,
): Promise<Draft> {
  const id = uuidv7()
  return writeOnce(
    () =>
      db
        .insert(orders)
        .values({ ...values, id, status: 'reserving' })
        .onConflictDoUpdate({ target: [orders.merchantId, orders.idempotencyKey], set: { status: sql`status` } })
        .returning()
        .get(),
    () => db.select().from(orders).where(eq(orders.id, id)).get(),
  )
}

/** False if the draft was abandoned in the meantime. */
export async function confirmDraft(
  db: DrizzleD1Database,
  { id, merchantId }: Draft,
  lines: OrderLine[],
  total: number,
): Promise<boolean> {
  const stillReserving = and(eq(orders.id, id), eq(orders.status, 'reserving'))
  const nextNumber = sql`(select coalesce(max(number), 1000) + 1 from ${orders} where merchant_id = ${merchantId})`
  const [, , , [after]] = await retryWrite(() =>
    db.batch([
      db.insert(orderLines).select(
        sql`select ${id}, key, value ->> 'productId', value ->> 'sku', value ->> 'name', value ->> 'price', value ->> 'quantity', 0
          from json_each(${JSON.stringify(lines)}) where exists (select 1 from ${orders} where ${stillReserving})`,
      ),
      db
        .insert(orderEvents)
        .select(
          sql`select id, 1, 'placed', placed_by, created_at, null, null, null, null from ${orders} where ${stillReserving}`,
        ),
      db.update(orders).set({ status: 'pending', number: nextNumber, total }).where(stillReserving),
      db.select({ number: orders.number }).from(orders).where(eq(orders.id, id)),
    ]),
  )
  return typeof after?.number === 'number'
}

/** False if a simultaneous repeat of the request has placed the order. */
export async function abandonDraft(db: DrizzleD1Database, id: string): Promise<boolean> {
  const abandoned = await retryWrite(() =>
    db
      .update(orders)
      .set(ABANDONED)
      .where(and(eq(orders.id, id), isNull(orders.number)))
      .returning({ id: orders.id }),
  )
  return abandoned.length > 0
}
