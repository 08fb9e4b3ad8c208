import * as z from 'zod'
import { Shop } from '../identity/principal.ts'
import { defineService } from './service.ts'

export const OrderItem = z.object({ productId: z.string(), quantity: z.int().min(1) })
export type OrderItem = z.infer<typeof OrderItem>

/** An item with the product as it was when the stock was reserved. */
export const OrderLine = OrderItem.extend({ sku: z.string(), name: z.string(), price: z.int() })
export type OrderLine = z.infer<typeof OrderLine>

export function totalOf(lines: OrderLine[]): number {
  return lines.reduce((sum, line) => sum + line.price * line.quantity, 0)
}

export const ProductOnSale = z.object({
  id: z.string(),
  sku: z.string(),
  name: z.string(),
  price: z.int(),
  stock: z.int(),
})
export type ProductOnSale = z.infer<typeof ProductOnSale>

/** Each product at most once. */
export const Reservation = z.object({
  merchantId: z.string(),
  orderId: z.string(),
  items: z.array(OrderItem),
  /** The most that the items may cost. Only a caller that gives it can get the outcome `too_large`. */
  maxTotal: z.int().optional(),
})
export type Reservation = z.infer<typeof Reservation>

export const ReservationResult = z.discriminatedUnion('outcome', [
  z.object({ outcome: z.literal('reserved'), lines: z.array(OrderLine) }),
  z.object({ outcome: z.literal('unknown_product'), productId: z.string() }),
  z.object({ outcome: z.literal('out_of_stock'), productId: z.string(), name: z.string(), available: z.int() }),
  z.object({ outcome: z.literal('off_sale'), productId: z.string(), name: z.string() }),
  z.object({ outcome: z.literal('too_large') }),
  z.object({ outcome: z.literal('released') }),
])
export type ReservationResult = z.infer<typeof ReservationResult>

export const Release = z.object({
  orderIds: z.array(z.string()),
  shipped: z.array(OrderItem.extend({ orderId: z.string() })).default([]),
  /** They are drafts whose time is up. Nothing is kept of them, and no draft as old can reserve any more. */
  areExpired: z.boolean().default(false),
})
export type Release = z.infer<typeof Release>

/** Stock, as the merchant worker serves it to the order worker. Every call is safe to repeat. */
export const inventoryService = defineService('merchant', {
  /** The products in `including`, and then others that match. */
  findProducts: {
    method: 'POST',
    path: '/product-searches',
    idempotent: true,
    input: z.object({
      shop: Shop,
      including: z.array(z.string()),
      q: z.string().optional(),
      show: z.enum(['on-sale', 'low-stock']),
      limit: z.int(),
    }),
    output: z.array(ProductOnSale),
  },
  /** The merchant worker's paths of the OpenAPI document. */
  describeApi: { method: 'GET', path: '/api-paths', input: z.object({}), output: z.record(z.string(), z.unknown()) },
  /** Takes all of the items off sale, or none. */
  reserve: { method: 'PUT', path: '/reservations/{orderId}', input: Reservation, output: ReservationResult },
  /** Puts the orders' stock back on sale, less what was shipped. A reservation for one of them that arrives later is refused. */
  release: {
    method: 'POST',
    path: '/releases',
    idempotent: true,
    input: Release,
    output: z.void(),
  },
})
