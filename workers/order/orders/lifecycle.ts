import { invalidFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { formatMoney } from '#shared/base/money/money.ts'
import type { OrderItem } from '#shared/contracts/inventory.ts'
import { mergeRepeats, type Order, type Status } from './order.ts'

/** Without `amount` or `items`, a command is for all that remains. */
export type Command = { note?: string | null } & (
  | { action: 'pay' | 'refund'; reference: string; amount?: number | null }
  | { action: 'ship'; items?: OrderItem[] }
  | { action: 'cancel' | 'complete' }
)

export const ALLOWED_FROM: Record<Command['action'], Status[]> = {
  pay: ['pending'],
  cancel: ['pending'],
  ship: ['paid'],
  complete: ['shipped'],
  refund: ['paid', 'shipped', 'completed'],
}

export const PAST = {
  pay: 'paid',
  cancel: 'cancelled',
  ship: 'shipped',
  complete: 'completed',
  refund: 'refunded',
} as const

export interface Change {
  after: Order
  /** Paid or refunded. */
  amount?: number
  /** Goods that were never shipped go back on sale. */
  freesStock: boolean
}

/** What a command does to an order. Undefined if the order is as the command wants it already. */
export function decide(order: Order, command: Command): Change | undefined {
  const { action } = command
  if ((action === 'cancel' || action === 'complete') && order.status === PAST[action]) return undefined
  if (!ALLOWED_FROM[action].includes(order.status)) {
    throw new Problem('wrong_status', `Order #${order.number} is ${order.status}, so it cannot be ${PAST[action]}.`, {
      members: { orderStatus: order.status },
    })
  }
  const after = { ...order, status: PAST[action] as Status, version: order.version + 1 }
  const refuseAmount = (message: string, amount: number): Problem =>
    invalidFields([{ field: 'amount', message: `${message} ${formatMoney(amount, order)}` }])

  switch (command.action) {
    case 'pay':
      if ((command.amount ?? order.total) !== order.total) throw refuseAmount('Must be the total,', order.total)
      return { after, amount: order.total, freesStock: false }
    case 'refund': {
      const left = order.total - order.refunded
      const amount = command.amount ?? left
      if (amount > left || (amount === 0 && left > 0)) throw refuseAmount('Must be more than zero, and at most', left)
      const status = amount === left ? 'refunded' : order.status
      return {
        after: { ...after, status, refunded: order.refunded + amount },
        amount,
        freesStock: amount === left && order.status === 'paid',
      }
    }
    case 'ship': {
      const items = shipping(order, command.items)
      return {
        after: {
          ...after,
          items,
          status: items.every(({ shipped, quantity }) => shipped === quantity) ? 'shipped' : 'paid',
        },
        freesStock: false,
      }
    }
    default:
      return { after, freesStock: action === 'cancel' }
  }
}

function shipping({ items }: Order, wanted: OrderItem[] | undefined): Order['items'] {
  if (!wanted) return items.map((line) => ({ ...line, shipped: line.quantity }))
  const quantities = new Map(mergeRepeats(wanted).map(({ productId, quantity }) => [productId, quantity]))
  for (const [productId, quantity] of quantities) {
    const line = items.find((each) => each.productId === productId)
    if (!line) throw invalidFields([{ field: 'items', message: `The order has no product ${productId}` }])
    if (quantity > line.quantity - line.shipped)
      throw invalidFields([
        { field: 'items', message: `Only ${line.quantity - line.shipped} of ${line.name} left to ship` },
      ])
  }
  return items.map((line) => ({ ...line, shipped: line.shipped + (quantities.get(line.productId) ?? 0) }))
}
