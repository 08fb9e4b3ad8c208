import { and, desc, eq, inArray } from 'drizzle-orm'
import type { Context } from 'hono'
import { v7 as uuidv7 } from 'uuid'
import * as z from 'zod'
import { importChunks, imports } from '#shared/back-office/imports/schema.ts'
import { defineCollection, type Edit, type Store } from '#shared/back-office/records/collection.ts'
import {
  DENOMINATION,
  email,
  line,
  optional,
  paragraph,
  Stored,
  withIsoDate,
} from '#shared/back-office/records/fields.ts'
import { contains, ListQuery, listCondition } from '#shared/back-office/records/listing.ts'
import { invalidFields } from '#shared/base/http/fields.ts'
import { type Page, pageOf } from '#shared/base/http/paging.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { ISO_EXPONENTS, isoExponent } from '#shared/base/money/currencies.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { isTimeZone } from '#shared/base/time/calendar.ts'
import type { MerchantApp } from '../context.ts'
import { products } from '../products/schema.ts'
import { Actor, type Statement } from './actor.ts'
import { merchants, roleResources, roles, setupLinks, userRoles, users } from './schema.ts'

const MerchantInput = z.object({
  name: line(100),
  email: optional(email),
  phone: optional(line(40)),
  address: optional(paragraph(500)),
  contactPerson: optional(line(100)),
  currency: line(3)
    .toUpperCase()
    .refine((code) => ISO_EXPONENTS.has(code), 'Must be a currency code such as USD')
    .default('USD'),
  timeZone: line(64).refine(isTimeZone, 'Must be a time zone such as Europe/Paris').default('UTC'),
  active: z.boolean().default(true),
})
type MerchantInput = z.infer<typeof MerchantInput>

const Merchant = MerchantInput.extend({ ...Stored.shape, currencyExponent: DENOMINATION.currencyExponent })
export type Merchant = z.infer<typeof Merchant>

class Merchants extends Actor implements Store<Merchant, MerchantInput, ListQuery> {
  async list(query: ListQuery): Promise<Page<Merchant>> {
    const rows = await this.db
      .select()
      .from(merchants)
      .where(
        and(
          this.within(merchants.id),
          listCondition(merchants, query, this.timeZone),
          contains(merchants.name, query.q),
        ),
      )
      .orderBy(desc(merchants.id))
      .limit(query.limit + 1)
    return pageOf(rows.map(withIsoDate), query.limit)
  }

  async get(id: string): Promise<Merchant> {
    return withIsoDate(
      found(
        await this.db
          .select()
          .from(merchants)
          .where(and(this.within(merchants.id), eq(merchants.id, id)))
          .get(),
        'merchant',
      ),
    )
  }

  async create(input: MerchantInput): Promise<Merchant> {
    this.requireOperator()
    const row = { ...input, currencyExponent: isoExponent(input.currency), id: uuidv7(), createdAt: Date.now() }
    await this.commit([this.db.insert(merchants).values(row)], {
      merchantId: row.id,
      action: 'merchant.created',
      subject: row.name,
    })
    return withIsoDate(row)
  }

  async update({
    before,
    after: input,
    changes: { currency, ...fields },
  }: Edit<Merchant, MerchantInput>): Promise<Merchant> {
    this.requireOperator()
    const { id } = before
    const isNewCurrency = input.currency !== before.currency
    if (isNewCurrency && (await this.db.select().from(products).where(eq(products.merchantId, id)).limit(1).get())) {
      throw invalidFields([
        { field: 'currency', message: 'Cannot change once the shop has products, whose prices are in it' },
      ])
    }
    const action =
      input.active === before.active ? 'merchant.changed' : input.active ? 'merchant.enabled' : 'merchant.disabled'
    const currencyExponent = isNewCurrency ? isoExponent(input.currency) : before.currencyExponent
    const statements = [
      ...this.setting(merchants, id, isNewCurrency ? { ...fields, currency } : fields),
      ...(isNewCurrency ? this.#afterCurrencyChange(id, currencyExponent) : []),
    ]
    await this.commit(statements, {
      merchantId: id,
      action,
      subject: input.name,
    })
    return { ...before, ...input, currencyExponent }
  }

  #afterCurrencyChange(id: string, currencyExponent: number): Statement[] {
    const { db } = this
    const itsImports = db.select({ id: imports.id }).from(imports).where(eq(imports.merchantId, id))
    return [
      // A statement of its own, because a trigger resets the exponent whenever the currency changes.
      db.update(merchants).set({ currencyExponent }).where(eq(merchants.id, id)),
      // A preview holds prices in the minor units of the old currency.
      db.delete(importChunks).where(inArray(importChunks.importId, itsImports)),
      db.delete(imports).where(eq(imports.merchantId, id)),
    ]
  }

  /** Takes its users and roles with it. A shop that has traded is kept, by its foreign keys. */
  async remove(id: string): Promise<void> {
    this.requireOperator()
    const { db } = this
    const { name } = await this.get(id)
    const itsUsers = db.select({ id: users.id }).from(users).where(eq(users.merchantId, id))
    const itsRoles = db.select({ id: roles.id }).from(roles).where(eq(roles.merchantId, id))
    const statements = [
      db.update(merchants).set({ closing: true }).where(eq(merchants.id, id)),
      db.delete(setupLinks).where(inArray(setupLinks.userId, itsUsers)),
      db.delete(userRoles).where(inArray(userRoles.userId, itsUsers)),
      db.delete(roleResources).where(inArray(roleResources.roleId, itsRoles)),
      db.delete(users).where(eq(users.merchantId, id)),
      db.delete(roles).where(eq(roles.merchantId, id)),
      db.delete(merchants).where(eq(merchants.id, id)),
    ]
    await this.commit(statements, { merchantId: id, action: 'merchant.deleted', subject: name }).catch(
      (error: unknown) => {
        throw violates(error, 'FOREIGN KEY')
          ? new Problem('in_use', `${name} has products. Disable it instead.`)
          : error
      },
    )
  }
}

export const merchantCollection = defineCollection({
  noun: 'merchant',
  plural: 'merchants',
  item: Merchant,
  input: MerchantInput,
  query: ListQuery,
  readOnly: { currencyExponent: 'Is set with the currency, since stored amounts depend on it' },
  open: (c: Context<MerchantApp>) => new Merchants(c),
})
