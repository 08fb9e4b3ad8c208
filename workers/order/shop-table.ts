import { and, desc, eq, type SQL } from 'drizzle-orm'
import type { SQLiteColumn, SQLiteTable } from 'drizzle-orm/sqlite-core'
import { v7 as uuidv7 } from 'uuid'
import { withIsoDate } from '#shared/back-office/records/fields.ts'
import { type Page, pageOf } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { ShopRecords } from './context.ts'

/** The columns that every such table has, and that no caller writes. */
interface Generated {
  id: string
  merchantId: string
  createdAt: number
}

type TableOf<Row> = SQLiteTable & Record<keyof Generated, SQLiteColumn> & { $inferSelect: Row }
type WithIsoDate<Row extends Generated> = ReturnType<typeof withIsoDate<Row>>

/** Records that are each one row of one table. */
export abstract class ShopTable<Row extends Generated> extends ShopRecords {
  protected abstract readonly table: TableOf<Row>
  protected abstract readonly noun: string

  async get(id: string): Promise<WithIsoDate<Row>> {
    const row = await this.db
      .select()
      .from(this.table)
      .where(this.#inShop(eq(this.table.id, id)))
      .get()
    // Drizzle cannot follow the type of a row through a generic table.
    return withIsoDate(found(row, this.noun) as Row)
  }

  protected async newestFirst(limit: number, ...conditions: (SQL | undefined)[]): Promise<Page<WithIsoDate<Row>>> {
    const rows = await this.db
      .select()
      .from(this.table)
      .where(this.#inShop(...conditions))
      .orderBy(desc(this.table.id))
      .limit(limit + 1)
    return pageOf((rows as Row[]).map(withIsoDate), limit)
  }

  #inShop(...conditions: (SQL | undefined)[]): SQL | undefined {
    return and(eq(this.table.merchantId, this.shop.id), ...conditions)
  }
}

/** A table whose records a shop adds and deletes, and that other records refer to. */
export abstract class EditableShopTable<Row extends Generated & { name: string }> extends ShopTable<Row> {
  /** The records whose foreign keys keep one of these from being deleted, such as `orders`. */
  protected abstract readonly referencedBy: string

  async remove(id: string): Promise<void> {
    const { name } = await this.get(id)
    await retryWrite(() => this.db.delete(this.table).where(eq(this.table.id, id))).catch((error: unknown) => {
      throw violates(error, 'FOREIGN KEY')
        ? new Problem('in_use', `${name} has ${this.referencedBy}, and so is kept.`)
        : error
    })
  }

  /** `seq`, where a table has one, is numbered by SQLite. */
  protected async insert<Values extends Omit<Row, keyof Generated | 'seq'>>(
    values: Values,
  ): Promise<WithIsoDate<Values & Generated>> {
    const row = { ...values, id: uuidv7(), merchantId: this.shop.id, createdAt: Date.now() }
    // A retry may find that its first attempt landed.
    await retryWrite(() =>
      this.db.insert<SQLiteTable>(this.table).values(row).onConflictDoNothing({ target: this.table.id }),
    )
    return withIsoDate(row)
  }
}
