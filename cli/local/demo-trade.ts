import { createHash } from 'node:crypto'
import type { SQLiteTable } from 'drizzle-orm/sqlite-core'
import { v7 as uuidv7 } from 'uuid'
import { searchText } from '#shared/back-office/records/search.ts'
import { dayOf } from '#shared/base/time/calendar.ts'
import * as merchant from '../../workers/merchant/schema.ts'
import type { Status } from '../../workers/order/orders/order.ts'
import * as order from '../../workers/order/schema.ts'
import { type DemoShop, REVIEWS } from './demo-shops.ts'

const HOUR_MS = 3_600_000
const STEPS: Record<Status, string[]> = {
  pending: [],
  cancelled: ['cancelled'],
  paid: ['paid'],
  refunded: ['paid', 'refunded'],
  shipped: ['paid', 'shipped'],
  completed: ['paid', 'shipped', 'completed'],
}

/** Rows by table, in an order that foreign keys accept. */
export class Rows extends Map<SQLiteTable, object[]> {
  add<Table extends SQLiteTable>(table: Table, ...rows: Table['$inferInsert'][]): void {
    this.set(table, [...(this.get(table) ?? []), ...rows])
  }
}

/** A month of trade whose stock, ledger and sales agree. The same `now` gives the same rows. */
export function addTrade(shop: DemoShop, now: number, stock: Rows, trade: Rows): void {
  const merchantId = shop.id
  const noise = (...parts: unknown[]): Buffer =>
    createHash('sha256')
      .update([merchantId, ...parts].join())
      .digest()
  const record = (createdAt: number, name: unknown) => ({
    id: uuidv7({ msecs: createdAt, random: noise(name).subarray(0, 16) }),
    merchantId,
    createdAt,
  })
  const opened = now - 31 * 24 * HOUR_MS

  const products = shop.products.map(([sku, name, category, price, stock], index) => ({
    ...record(opened + index, sku),
    sku,
    name,
    category,
    price,
    stock,
    search: searchText(merchantId, sku, name),
  }))
  const members = shop.members.map(([name, address], index) => {
    const [email, phoneDigits] = [`orders${index + 1}@example.com`, `555010${index}`]
    const contact = {
      email,
      handle: email,
      phone: `555 010${index}`,
      phoneDigits,
      search: searchText(merchantId, name, email),
    }
    return {
      ...record(opened + index, name),
      ...contact,
      name,
      level: order.LEVELS[(index * 2) % 3],
      addresses: [`${name}\n${address}`],
    }
  })
  const carriers = shop.carriers.map((name) => ({
    ...record(opened, name),
    name,
    trackingUrl: 'https://example.com/track/{number}',
  }))
  stock.add(merchant.products, ...products)
  trade.add(order.members, ...members)
  trade.add(order.carriers, ...carriers)

  const movements: (typeof merchant.stockMovements.$inferInsert)[] = []
  const sales = new Map<string, { amount: number; orders: number }>()
  for (let index = 0; index < shop.orders; index++) {
    const [a = 0, b = 0, c = 0, d = 0] = noise(index)
    const age = shop.orders - 1 - index
    const status = statusAt(age)
    const placed = record(
      Math.round(now - (Math.max(0, age - 2) / shop.orders) ** 1.25 * 700 * HOUR_MS - (age + 1) * 240_000),
      index,
    )
    const { id: orderId, createdAt } = placed
    const member = members[c % members.length]
    const lines = products
      .filter((_, at) => at === a % products.length || at === b % products.length)
      .map(({ id, sku, name, price }, position) => ({
        productId: id,
        sku,
        name,
        price,
        quantity: 1 + ((d + position) % 3),
      }))
    const total = lines.reduce((sum, { price, quantity }) => sum + price * quantity, 0)
    const steps = ['placed', ...STEPS[status]]
    const timeOf = (step: number): number =>
      createdAt + Math.min(now - createdAt, [0, 120_000, 20 * HOUR_MS, 90 * HOUR_MS][step] ?? 0)
    const [isShipped, isEnded] = [steps.includes('shipped'), status === 'cancelled' || status === 'refunded']

    const totals = { total, refunded: status === 'refunded' ? total : 0, currency: shop.currency }
    const parties = { memberId: member?.id, shipTo: member?.addresses[0], placedBy: 'Storefront', requestDigest: '' }
    trade.add(order.orders, {
      ...placed,
      ...totals,
      ...parties,
      number: 1001 + index,
      status,
      statusAt: timeOf(steps.length - 1),
      version: steps.length,
    })
    trade.add(
      order.orderLines,
      ...lines.map((line, position) => ({ ...line, orderId, position, shipped: isShipped ? line.quantity : 0 })),
    )
    for (const [step, action] of steps.entries()) {
      const money = (action === 'paid' || action === 'refunded') && {
        merchantId,
        amount: total,
        reference: `demo-${1001 + index}`,
      }
      trade.add(order.orderEvents, {
        orderId,
        version: step + 1,
        action,
        actor: step < 2 ? 'Storefront' : 'owner',
        createdAt: timeOf(step),
        ...money,
      })
      const day = dayOf(timeOf(step), shop.timeZone)
      const sold = sales.get(day) ?? { amount: 0, orders: 0 }
      if (money)
        sales.set(
          day,
          action === 'paid'
            ? { amount: sold.amount + total, orders: sold.orders + 1 }
            : { ...sold, amount: sold.amount - total },
        )
    }
    stock.add(merchant.reservations, { orderId, status: isEnded ? 'released' : 'held', lines, createdAt })
    for (const { productId, quantity } of lines) {
      movements.push({ productId, change: -quantity, reason: 'reserved', orderId, createdAt })
      if (isEnded)
        movements.push({
          productId,
          change: quantity,
          reason: 'released',
          orderId,
          createdAt: timeOf(steps.length - 1),
        })
    }
    if (!isShipped) continue

    const parcel = {
      ...record(timeOf(2), `parcel ${index}`),
      status: status === 'completed' ? ('delivered' as const) : ('in_transit' as const),
    }
    trade.add(order.shipments, {
      ...parcel,
      orderId,
      carrierId: carriers[index % carriers.length]?.id ?? '',
      trackingNumber: `DM${noise(index).readUInt32BE(4)}`,
      items: lines,
    })
    trade.add(order.trackingEvents, { shipmentId: parcel.id, status: parcel.status, at: timeOf(steps.length - 1) + 1 })
    const [review, line] = [REVIEWS[(index / 4) % REVIEWS.length], lines[0]]
    if (review && line && status === 'completed') {
      trade.add(order.reviews, {
        ...record(timeOf(3), `review ${index}`),
        orderId,
        productId: line.productId,
        productName: line.name,
        rating: review[0],
        text: review[1],
        reply: review[2],
      })
    }
  }

  const moved = (id: string): number =>
    movements.reduce((sum, { productId, change }) => sum + (productId === id ? change : 0), 0)
  stock.add(
    merchant.stockMovements,
    ...products.map(({ id, stock, createdAt }) => ({
      productId: id,
      change: stock - moved(id),
      reason: 'opening' as const,
      createdAt,
    })),
    ...movements,
  )
  trade.add(order.dailySales, ...Array.from(sales, ([day, sold]) => ({ merchantId, day, ...sold })))
}

/** By how many orders came after it. */
function statusAt(age: number): Status {
  if (age < 8) return age === 0 ? 'pending' : 'paid'
  if (age % 17 === 10) return 'cancelled'
  if (age % 29 === 15) return 'refunded'
  return age < 14 ? 'shipped' : 'completed'
}
