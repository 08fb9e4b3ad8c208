import { and, desc, eq, inArray, isNotNull, lt, type SQL } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import { type Page, type PageQuery, pageOf } from '#shared/http/paging.ts'
import { Problem } from '#shared/http/problem.ts'
import { orderLines, orders } from '../schema.ts'
import { Order } from './order.ts'

/** One merchant's placed orders. No method can reach another's. */
export class OrderBook {
  readonly #db: DrizzleD1Database
  readonly #merchantId: string

  constructor(database: D1Database, merchantId: string) {
    this.#db = drizzle(database)
    this.#merchantId = merchantId
  }

  async get(id: string): Promise<Order> {
    const [order] = await this.#newest(eq(orders.id, id), 1)
    if (!order) throw new Problem('not_found', 'There is no such order.')
    return order
  }

  async list({ after, limit }: PageQuery): Promise<Page<Order>> {
    return pageOf(await this.#newest(after ? lt(orders.id, after) : undefined, limit + 1), limit)
  }

  async #newest(condition: SQL | undefined, limit: number): Promise<Order[]> {
    const db = this.#db
    const ids = db
      .select({ id: orders.id })
      .from(orders)
      .where(and(eq(orders.merchantId, this.#merchantId), isNotNull(orders.number), condition))
      .orderBy(desc(orders.id))
      .limit(limit)
    const [rows, lines] = await db.batch([
      db.select().from(orders).where(inArray(orders.id, ids)).orderBy(desc(orders.id)),
      db.select().from(orderLines).where(inArray(orderLines.orderId, ids)).orderBy(orderLines.position),
    ])
    const linesByOrder = Map.groupBy(lines, (line) => line.orderId)
    return rows.map((row) =>
      Order.parse({ ...row, items: linesByOrder.get(row.id), createdAt: new Date(row.createdAt).toISOString() }),
    )
  }
}
