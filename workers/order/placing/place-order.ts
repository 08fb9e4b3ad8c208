import type { Context } from 'hono'
import { invalidFields } from '#shared/base/http/fields.ts'
import { ClientProblem, Problem } from '#shared/base/http/problem.ts'
import { MAX_TOTAL } from '#shared/base/money/money.ts'
import { type ReservationResult, totalOf } from '#shared/contracts/inventory.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { guard } from '#shared/sdk/guard/index.ts'
import type { OrderApp } from '../context.ts'
import { inventory } from '../inventory.ts'
import { mergeRepeats, type NewOrder, type Order } from '../orders/order.ts'
import { Orders, orderOf } from '../orders/orders.ts'
import { abandonDraft, confirmDraft, openDraft } from './drafts.ts'

/** Hot-parameter rules on `place-order` see the product ids as argument 0 and the merchant as argument 1. */
export function placeOrder(c: Context<OrderApp>, order: NewOrder, idempotencyKey: string | undefined): Promise<Order> {
  const productIds = new Set(order.items.map((item) => item.productId))
  return guard('place-order', () => reserveAndRecord(c, order, idempotencyKey), {
    args: [productIds, c.var.shop.id],
    // A sold-out product or a reused key is the caller's affair, and must not open a breaker.
    exceptionsToIgnore: [ClientProblem],
  })
}

/**
 * Orders and stock live in different databases, so this takes three steps: record a draft, reserve the stock
 * under the draft's id, confirm the draft. A repeated request picks up where the last one stopped, and
 * a timer frees the stock of drafts that nobody came back for.
 */
async function reserveAndRecord(
  c: Context<OrderApp>,
  order: NewOrder,
  idempotencyKey: string | undefined,
): Promise<Order> {
  const { principal, shop } = c.var
  const items = mergeRepeats(order.items)
  const { memberId } = order
  const requestDigest = digestOf(JSON.stringify([items, memberId, order.shipTo]))

  const draft = await openDraft({
    merchantId: shop.id,
    currency: shop.currency,
    placedBy: principal.name,
    shipTo: order.shipTo,
    createdAt: Date.now(),
    memberId,
    idempotencyKey,
    requestDigest,
  })
  if (draft.requestDigest !== requestDigest) {
    throw new Problem('idempotency_key_reused', 'This Idempotency-Key was already used for a different order.')
  }

  if (draft.status === 'reserving') {
    const result = await inventory.reserve({ merchantId: shop.id, orderId: draft.id, items, maxTotal: MAX_TOTAL })
    if (result.outcome !== 'reserved') {
      if (await abandonDraft(draft)) throw refusal(result)
    } else {
      const total = totalOf(result.lines)
      // An older merchant worker does not know `maxTotal`.
      if (total > MAX_TOTAL) {
        await abandonDraft(draft)
        await inventory.release({ orderIds: [draft.id] })
        throw refusal({ outcome: 'too_large' })
      }
      const confirmed = await confirmDraft(draft, result.lines, total)
      if (confirmed)
        return orderOf(
          confirmed,
          result.lines.map((line) => ({ ...line, shipped: 0 })),
          shop,
        )
    }
  }
  // A repeat of the request has placed the order, unless a timer has abandoned it.
  return (await new Orders(c).find(draft.id)) ?? Promise.reject(refusal({ outcome: 'released' }))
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
    case 'off_sale':
      return new Problem('off_sale', `${result.name} is not on sale.`, { members: { productId: result.productId } })
    case 'too_large':
      return invalidFields([{ field: 'items', message: 'The total is too large' }])
    case 'released':
      return new Problem('order_interrupted', 'The order was interrupted and has not been placed. Send it again.')
  }
}
