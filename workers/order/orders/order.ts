import * as z from 'zod'

export const MAX_LINES = 100
export const MAX_QUANTITY = 100_000

export const NewOrder = z.object({
  items: z
    .array(z.object({ productId: z.string().min(1).max(64), quantity: z.int().min(1).max(MAX_QUANTITY) }))
    .min(1)
    .max(MAX_LINES),
  memberId: z.string().min(1).max(64).nullish(),
})
export type NewOrder = z.infer<typeof NewOrder>

export const IdempotencyKey = z.string().min(1).max(255)

export const Order = z.object({
  id: z.uuid(),
  number: z.int(),
  status: z.enum(['pending']),
  memberId: z.string().nullable(),
  items: z.array(
    z.object({ productId: z.string(), sku: z.string(), name: z.string(), price: z.int(), quantity: z.int() }),
  ),
  total: z.int(),
  currency: z.string(),
  createdAt: z.iso.datetime(),
})
export type Order = z.infer<typeof Order>
