import { formatMoney } from '#shared/base/money/money.ts'
import type { OrderItem } from '#shared/contracts/inventory.ts'
import { mergeRepeats, type Order } from './order.ts'

// A request under a known reference is a repeat only if it asks for what was done then. These rules say what differs,
// in words that follow "Is recorded already for". A note is no part of what was asked for.

export interface EarlierTransfer {
  orderId: string
  orderNumber: number | null
  amount: number | null
  /** It was for all that remained, which is what a request without an amount asks for. */
  tookTheRest: boolean
}

export function transferDifference(
  earlier: EarlierTransfer,
  order: Order,
  amount: number | null | undefined,
): string | undefined {
  if (earlier.orderId !== order.id) return `order #${earlier.orderNumber}`
  const money = (minorUnits: number): string => formatMoney(minorUnits, order)
  const recorded = money(earlier.amount ?? 0)
  if (typeof amount !== 'number') return earlier.tookTheRest ? undefined : `${recorded}, not all that remains`
  return amount === earlier.amount ? undefined : `${recorded}, not ${money(amount)}`
}

export interface EarlierShipment {
  items: OrderItem[]
  /** It had all that remained, which is what a request without items asks for. */
  tookTheRest: boolean
}

export function shipmentDifference(
  earlier: EarlierShipment,
  order: Order,
  items: OrderItem[] | undefined,
): string | undefined {
  if (!items) return earlier.tookTheRest ? undefined : 'a shipment of part of the order, not all that remains'
  const wanted = mergeRepeats(items)
  for (const { productId } of [...earlier.items, ...wanted]) {
    const isIt = (item: OrderItem): boolean => item.productId === productId
    const [then, now] = [earlier.items, wanted].map((lines) => lines.find(isIt)?.quantity ?? 0)
    if (then !== now) return `a shipment with ${then} of ${order.items.find(isIt)?.sku ?? productId}, not ${now}`
  }
  return undefined
}
