import { and, desc, eq, lt } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import { v7 as uuidv7 } from 'uuid'
import { type Page, type PageQuery, pageOf } from '#shared/http/paging.ts'
import { Problem } from '#shared/http/problem.ts'
import { violates } from '#shared/storage/constraint.ts'
import { products, stockMovements } from '../schema.ts'
import type { NewProduct } from './product.ts'

export type ProductRow = typeof products.$inferSelect

/** One merchant's products. No method can reach another's. */
export class Catalogue {
  readonly #db: DrizzleD1Database
  readonly #merchantId: string

  constructor(database: D1Database, merchantId: string) {
    this.#db = drizzle(database)
    this.#merchantId = merchantId
  }

  async add(product: NewProduct, now: number): Promise<ProductRow> {
    const row = { ...product, id: uuidv7(), merchantId: this.#merchantId, createdAt: now }
    try {
      await this.#db.batch([
        this.#db.insert(products).values(row),
        this.#db
          .insert(stockMovements)
          .values({ productId: row.id, change: row.stock, reason: 'opening', createdAt: now }),
      ])
    } catch (error) {
      if (violates(error, 'UNIQUE')) throw new Problem('sku_taken', `Another product has the SKU ${product.sku}.`)
      throw error
    }
    return row
  }

  async get(id: string): Promise<ProductRow> {
    const [row] = await this.#db
      .select()
      .from(products)
      .where(and(eq(products.merchantId, this.#merchantId), eq(products.id, id)))
    if (!row) throw new Problem('not_found', 'There is no such product.')
    return row
  }

  async list({ after, limit }: PageQuery): Promise<Page<ProductRow>> {
    const rows = await this.#db
      .select()
      .from(products)
      .where(and(eq(products.merchantId, this.#merchantId), after ? lt(products.id, after) : undefined))
      .orderBy(desc(products.id))
      .limit(limit + 1)
    return pageOf(rows, limit)
  }
}
