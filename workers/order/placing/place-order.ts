import { drizzle } from 'drizzle-orm/d1'
import type { OrderItem, ReservationResult } from '#shared/contracts/inventory.ts'
import { guard } from '#shared/guard/index.ts'
import { invalidFields } from '#shared/http/fields.ts'
import { ClientProblem, Problem } from '#shared/http/problem.ts'
import type { ShopVariables } from '#shared/identity/access.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { inventory } from '../inventory.ts'
import type { NewOrder, Order } from '../orders/order.ts'
import { OrderBook } from '../orders/order-book.ts'
import { abandonDraft, confirmDraft, openDraft } from './drafts.ts'

export interface Placement extends ShopVariables {
  order: NewOrder
  idempotencyKey: string | undefined
}

/** Hot-parameter rules on `place-order` see the product ids as argument 0 and the merchant as argument 1. */
export function placeOrder(env: OrderEnv, placement: Placement, now: number): Promise<Order> {
  const productIds = new Set(placement.order.items.map((item) => item.productId))
  return guard('place-order', () => reserveAndRecord(env, placement, now), {
    args: [productIds, placement.shop.id],
    // A sold-out product or a reused key is the caller's affair, and must not open a breaker.
    exceptionsToIgnore: [ClientProblem],
  })
}

/**
 * Orders and stock live in different databases, so this takes three steps: record a draft, reserve the stock
 * under the draft's id, confirm the draft. A repeated request picks up where the last one stopped, and
 * `reconcile` frees the stock of drafts that nobody came back for.
 */
async function reserveAndRecord(env: OrderEnv, placement: Placement, now: number): Promise<Order> {
  const { principal, shop, order, idempotencyKey } = placement
  const db = drizzle(env.ORDER_DB)
  const items = mergeRepeats(order.items)
  const memberId = order.memberId ?? null
  const requestDigest = digestOf(JSON.stringify([items, memberId]))

  const draft = await openDraft(db, {
    merchantId: shop.id,
    currency: shop.currency,
    placedBy: principal.id,
    createdAt: now,
    memberId,
    idempotencyKey,
    requestDigest,
  })
  if (draft.requestDigest !== requestDigest) {
    throw new Problem('idempotency_key_reused', 'This Idempotency-Key was already used for a different order.')
  }

  if (draft.status === 'reserving') {
    const result = await inventory.reserve({ merchantId: shop.id, orderId: draft.id, items })
    if (result.outcome !== 'reserved') {
      if (await abandonDraft(db, draft.id)) throw refusal(result)
    } else {
      const total = result.lines.reduce((sum, line) => sum + line.price * line.quantity, 0)
      if (!Number.isSafeInteger(total)) {
        await abandonDraft(db, draft.id)
        await inventory.release({ orderIds: [draft.id] })
        throw invalidFields([{ field: 'items', message: 'The total is too large' }])
      }
      if (!(await confirmDraft(db, draft, result.lines, total))) throw refusal({ outcome: 'released' })
    }
  }
  return new OrderBook(env.ORDER_DB, shop.id).get(draft.id)
}

function mergeRepeats(items: OrderItem[]): OrderItem[] {
  const quantities = new Map<string, number>()
  for (const { productId, quantity } of items) quantities.set(productId, (quantities.get(productId) ?? 0) + quantity)
  return Array.from(quantities, ([productId, quantity]) => ({ productId, quantity }))
}

function refusal(result: Exclude<ReservationResult, { outcome: 'reserved' }>): Problem {
  switch (result.outcome) {
    case 'unknown_product':
      return new Problem('not_found', `There is no product ${result.productId}.`, {
        members: { productId: result.productId },
      })
    case 'out_of_stock': {
      const { productId, name, available } = result
      const detail = available === 0 ? `${name} is sold out.` : `Only ${available} left of ${name}.`
      return new Problem('out_of_stock', detail, { members: { productId, available } })
    }
    case 'released':
      return new Problem('order_interrupted', 'The order was interrupted and has not been placed. Send it again.')
  }
}
