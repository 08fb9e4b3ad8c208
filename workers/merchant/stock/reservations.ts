import { and, eq, inArray, sql } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import type { OrderLine, Reservation, ReservationResult } from '#shared/contracts/inventory.ts'
import { violates } from '#shared/storage/constraint.ts'
import { products, reservations, stockMovements } from '../schema.ts'

const MAX_ATTEMPTS = 3

/**
 * D1 has no interactive transactions, so this reads, then writes one batch that its constraints can refuse:
 * the stock check if another order got there first, the primary key if this order did. Reading again tells which.
 */
export async function reserveStock(
  db: DrizzleD1Database,
  reservation: Reservation,
  now: number,
): Promise<ReservationResult> {
  const { orderId } = reservation
  for (let attempt = 1; ; attempt++) {
    const { result, isNew } = await assess(db, reservation)
    if (!isNew || result.outcome !== 'reserved') return result
    try {
      await db.batch([
        db.insert(reservations).values({ orderId, status: 'held', lines: result.lines, createdAt: now }),
        ...result.lines.flatMap(({ productId, quantity }) => [
          db
            .update(products)
            .set({ stock: sql`${products.stock} - ${quantity}` })
            .where(eq(products.id, productId)),
          db
            .insert(stockMovements)
            .values({ productId, change: -quantity, reason: 'reserved', orderId, createdAt: now }),
        ]),
      ])
      return result
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !(violates(error, 'CHECK') || violates(error, 'UNIQUE'))) throw error
    }
  }
}

async function assess(
  db: DrizzleD1Database,
  { merchantId, orderId, items }: Reservation,
): Promise<{ result: ReservationResult; isNew: boolean }> {
  // One JSON parameter, because a statement may bind only 100.
  const ids = sql`(select value from json_each(${JSON.stringify(items.map((item) => item.productId))}))`
  const [[earlier], rows] = await db.batch([
    db.select().from(reservations).where(eq(reservations.orderId, orderId)),
    db
      .select()
      .from(products)
      .where(and(eq(products.merchantId, merchantId), inArray(products.id, ids))),
  ])
  if (earlier?.status === 'held') return { result: { outcome: 'reserved', lines: earlier.lines }, isNew: false }
  if (earlier) return { result: { outcome: 'released' }, isNew: false }

  const byId = new Map(rows.map((row) => [row.id, row]))
  const lines: OrderLine[] = []
  for (const { productId, quantity } of items) {
    const product = byId.get(productId)
    if (!product) return { result: { outcome: 'unknown_product', productId }, isNew: true }
    const { sku, name, price, stock } = product
    if (stock < quantity) return { result: { outcome: 'out_of_stock', productId, name, available: stock }, isNew: true }
    lines.push({ productId, quantity, sku, name, price })
  }
  return { result: { outcome: 'reserved', lines }, isNew: true }
}

/** Each statement repeats the condition "still held", and the last one ends it, so a second call changes nothing. */
export async function releaseStock(db: DrizzleD1Database, orderIds: string[], now: number): Promise<void> {
  const ids = JSON.stringify(orderIds)
  const stillHeld = and(
    eq(stockMovements.reason, 'reserved'),
    inArray(
      stockMovements.orderId,
      sql`(select order_id from ${reservations} where status = 'held' and order_id in (select value from json_each(${ids})))`,
    ),
  )
  const taken = db
    .select({ productId: stockMovements.productId, change: sql<number>`sum(${stockMovements.change})`.as('change') })
    .from(stockMovements)
    .where(stillHeld)
    .groupBy(stockMovements.productId)
    .as('taken')
  await db.batch([
    db
      .update(products)
      .set({ stock: sql`${products.stock} - ${taken.change}` })
      .from(taken)
      .where(eq(products.id, taken.productId)),
    db
      .insert(stockMovements)
      .select(
        sql`select null, product_id, -change, 'released', order_id, ${now} from ${stockMovements} where ${stillHeld}`,
      ),
    db
      .insert(reservations)
      .select(sql`select value, 'released', '[]', ${now} from json_each(${ids}) where true`)
      .onConflictDoUpdate({ target: reservations.orderId, set: { status: 'released' } }),
  ])
}
