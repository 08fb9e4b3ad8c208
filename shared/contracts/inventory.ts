import type { Page, PageQuery } from '../http/paging.ts'

export interface OrderItem {
  productId: string
  quantity: number
}

/** An item with the product as it was when the stock was reserved. */
export interface OrderLine extends OrderItem {
  sku: string
  name: string
  price: number
}

export interface ProductOnSale {
  id: string
  sku: string
  name: string
  price: number
  stock: number
}

export interface Reservation {
  merchantId: string
  orderId: string
  /** Each product at most once. */
  items: OrderItem[]
}

// Refusals are values: an error thrown across a binding cannot be told from a fault.
export type ReservationResult =
  | { outcome: 'reserved'; lines: OrderLine[] }
  | { outcome: 'unknown_product'; productId: string }
  | { outcome: 'out_of_stock'; productId: string; name: string; available: number }
  | { outcome: 'released' }

/** Stock, as the merchant worker serves it to the order worker. Every call is safe to repeat. */
export interface InventoryService {
  listProducts(merchantId: string, page: PageQuery): Promise<Page<ProductOnSale>>
  /** Takes all of the items off sale, or none. */
  reserve(reservation: Reservation): Promise<ReservationResult>
  /** Puts the orders' stock back on sale. A reservation for one of them that arrives later is refused. */
  release(orderIds: string[]): Promise<void>
}
