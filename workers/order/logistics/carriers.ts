import { and, desc, eq } from 'drizzle-orm'
import type { Context } from 'hono'
import { v7 as uuidv7 } from 'uuid'
import * as z from 'zod'
import { defineCollection, type Edit, type Store } from '#shared/back-office/records/collection.ts'
import { line, optional, Stored, stamped, webAddress } from '#shared/back-office/records/fields.ts'
import { contains, ListQuery, narrowed } from '#shared/back-office/records/listing.ts'
import { type Page, pageOf } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { type OrderApp, ShopRecords } from '../context.ts'
import { carriers } from './schema.ts'

export const MAX_CARRIERS = 100

const CarrierInput = z.object({
  name: line(60),
  trackingUrl: optional(webAddress.includes('{number}', 'Must have {number} where the tracking number goes')),
})
type CarrierInput = z.infer<typeof CarrierInput>

const Carrier = CarrierInput.extend(Stored.shape)
type Carrier = z.infer<typeof Carrier>

export class Carriers extends ShopRecords implements Store<Carrier, CarrierInput, ListQuery> {
  async list(query: ListQuery): Promise<Page<Carrier>> {
    const where = and(
      eq(carriers.merchantId, this.shop.id),
      narrowed(carriers, query, this.shop.timeZone),
      contains(carriers.name, query.q),
    )
    return pageOf(
      (
        await this.db
          .select()
          .from(carriers)
          .where(where)
          .orderBy(desc(carriers.id))
          .limit(query.limit + 1)
      ).map(stamped),
      query.limit,
    )
  }

  async get(id: string): Promise<Carrier> {
    return stamped(
      found(
        await this.db
          .select()
          .from(carriers)
          .where(and(eq(carriers.merchantId, this.shop.id), eq(carriers.id, id)))
          .get(),
        'carrier',
      ),
    )
  }

  async create(input: CarrierInput): Promise<Carrier> {
    if ((await this.db.$count(carriers, eq(carriers.merchantId, this.shop.id))) >= MAX_CARRIERS)
      throw new Problem('quota_exceeded', `A shop may have ${MAX_CARRIERS} carriers.`)
    const row = { ...input, id: uuidv7(), merchantId: this.shop.id, createdAt: Date.now() }
    await retryWrite(() => this.db.insert(carriers).values(row).onConflictDoNothing({ target: carriers.id }))
    return stamped(row)
  }

  async update({ before: { id }, changes }: Edit<Carrier, CarrierInput>): Promise<Carrier> {
    if (Object.keys(changes).length === 0) return this.get(id)
    const [row] = await retryWrite(() => this.db.update(carriers).set(changes).where(eq(carriers.id, id)).returning())
    return stamped(found(row, 'carrier'))
  }

  async remove(id: string): Promise<void> {
    const { name } = await this.get(id)
    await retryWrite(() => this.db.delete(carriers).where(eq(carriers.id, id))).catch((error: unknown) => {
      throw violates(error, 'FOREIGN KEY') ? new Problem('in_use', `${name} has shipments, and so is kept.`) : error
    })
  }
}

export const carrierCollection = defineCollection({
  noun: 'carrier',
  plural: 'carriers',
  item: Carrier,
  input: CarrierInput,
  query: ListQuery,
  open: (c: Context<OrderApp>) => new Carriers(c),
})
