import * as z from 'zod'
import { DENOMINATION, id, optional, paragraph, Stored } from '#shared/back-office/records/fields.ts'
import { ListQuery } from '#shared/back-office/records/listing.ts'

export const MAX_LINES = 100
export const MAX_QUANTITY = 100_000

export const STATUSES = ['pending', 'paid', 'shipped', 'completed', 'cancelled', 'refunded'] as const
export type Status = (typeof STATUSES)[number]

export const Items = z
  .array(
    z.object({
      productId: z.string().min(1).max(64),
      quantity: z.int('Must be a whole number').min(1, 'Must be at least 1').max(MAX_QUANTITY, 'Is too large'),
    }),
  )
  .min(1, 'Must have at least one product')
  .max(MAX_LINES)

export const NewOrder = z.object({
  items: Items,
  memberId: optional(id),
  shipTo: optional(paragraph(500)).describe("By default the member's first address"),
})
export type NewOrder = z.infer<typeof NewOrder>

export const IdempotencyKey = z.string().min(1).max(255)

export const Order = Stored.extend({
  number: z.int(),
  status: z.enum(STATUSES),
  version: z.int(),
  memberId: z.string().nullable(),
  memberName: z.string().nullable(),
  shipTo: z.string().nullable(),
  items: z.array(
    z.object({
      productId: z.string(),
      sku: z.string(),
      name: z.string(),
      price: z.int(),
      quantity: z.int(),
      shipped: z.int(),
    }),
  ),
  total: z.int(),
  refunded: z.int(),
  ...DENOMINATION,
})
export type Order = z.infer<typeof Order>

export const OrderEvent = z.object({
  action: z.string(),
  actor: z.string(),
  note: z.string().nullable(),
  amount: z.int().nullable(),
  reference: z.string().nullable(),
  createdAt: z.iso.datetime(),
})
export type OrderEvent = z.infer<typeof OrderEvent>

export const OrderQuery = ListQuery.extend({ status: z.enum(STATUSES).optional(), memberId: id.optional() })
export type OrderQuery = z.infer<typeof OrderQuery>

export function mergeRepeats(items: z.infer<typeof Items>): z.infer<typeof Items> {
  const quantities = new Map<string, number>()
  for (const { productId, quantity } of items) quantities.set(productId, (quantities.get(productId) ?? 0) + quantity)
  return Array.from(quantities, ([productId, quantity]) => ({ productId, quantity }))
}
