import { eq } from 'drizzle-orm'
import type { Context } from 'hono'
import * as z from 'zod'
import { defineCollection, type Edit, type Store } from '#shared/back-office/records/collection.ts'
import { line, optional, Stored, webAddress, withIsoDate } from '#shared/back-office/records/fields.ts'
import { contains, ListQuery, listCondition } from '#shared/back-office/records/listing.ts'
import type { Page } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { OrderApp } from '../context.ts'
import { EditableShopTable } from '../shop-table.ts'
import { carriers } from './schema.ts'

export const MAX_CARRIERS = 100

const CarrierInput = z.object({
  name: line(60),
  trackingUrl: optional(webAddress.includes('{number}', 'Must have {number} where the tracking number goes')),
})
type CarrierInput = z.infer<typeof CarrierInput>

const Carrier = CarrierInput.extend(Stored.shape)
type Carrier = z.infer<typeof Carrier>

export class Carriers
  extends EditableShopTable<typeof carriers.$inferSelect>
  implements Store<Carrier, CarrierInput, ListQuery>
{
  protected readonly table = carriers
  protected readonly noun = 'carrier'
  protected readonly referencedBy = 'shipments'

  list(query: ListQuery): Promise<Page<Carrier>> {
    return this.newestFirst(
      query.limit,
      listCondition(carriers, query, this.shop.timeZone),
      contains(carriers.name, query.q),
    )
  }

  async create(input: CarrierInput): Promise<Carrier> {
    if ((await this.db.$count(carriers, eq(carriers.merchantId, this.shop.id))) >= MAX_CARRIERS)
      throw new Problem('quota_exceeded', `A shop may have ${MAX_CARRIERS} carriers.`)
    return this.insert(input)
  }

  async update({ before: { id }, changes }: Edit<Carrier, CarrierInput>): Promise<Carrier> {
    if (Object.keys(changes).length === 0) return this.get(id)
    const [row] = await retryWrite(() => this.db.update(carriers).set(changes).where(eq(carriers.id, id)).returning())
    return withIsoDate(found(row, this.noun))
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
