import { and, eq, inArray, sql } from 'drizzle-orm'
import type { BatchItem } from 'drizzle-orm/batch'
import { referenceReused } from '#shared/back-office/records/fields.ts'
import { belongsTo } from '#shared/back-office/records/listing.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { violates } from '#shared/base/sql/constraint.ts'
import { writeOnce } from '#shared/base/sql/retry.ts'
import { oneOf } from '#shared/base/sql/values.ts'
import { dayOf } from '#shared/base/time/calendar.ts'
import { closeOrders, returnStock } from './closing.ts'
import { transferDifference } from './idempotency.ts'
import { type Change, type Command, decide, PAST } from './lifecycle.ts'
import type { Order } from './order.ts'
import { Orders } from './orders.ts'
import { addToSales, explainSalesLimit } from './sales.ts'
import { orderEvents, orderLines, orders } from './schema.ts'

const MAX_ATTEMPTS = 8
const MAX_EVENTS = 500

type Statement = BatchItem<'sqlite'>

interface ApplyOptions {
  /** Whether this very command has been carried out before. Throws if another has, under its reference. */
  isRepeat?(order: Order): Promise<boolean>
  /** Written in the same transaction. */
  statements?(before: Order, after: Order): Statement[]
}

/** Placed orders, to change. */
export class OrderService extends Orders {
  /** Reads, decides, and writes on condition that nobody else has. The loser of a race decides again. */
  async apply(id: string, command: Command, options: ApplyOptions = {}): Promise<Order> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const before = await this.get(id)
      // A repeat of this request may have landed between the two reads, so the order is read again.
      if (await (options.isRepeat?.(before) ?? this.#isRecorded(before, command))) return this.get(id)
      const change = decide(before, command)
      if (!change) return before
      if (before.version >= MAX_EVENTS && change.after.status === before.status)
        throw new Problem('quota_exceeded', `An order may have ${MAX_EVENTS} partial refunds and shipments.`)
      const now = Date.now()
      const statements = this.#statements(before, change, command, now)
      statements.push(...(options.statements?.(before, change.after) ?? []))
      try {
        await writeOnce<unknown>(
          () => this.db.batch(statements),
          () => this.#ownEvent(change.after, command, now),
        )
      } catch (error) {
        if (violates(error, 'UNIQUE')) continue
        throw explainSalesLimit(error)
      }
      if (change.freesStock) await this.#returnStock([id])
      return change.after
    }
    throw new Problem('edit_conflict', 'Many changes to this order are arriving at once. Send this one again.')
  }

  /** Returns how many it applied to. */
  async closeAll(ids: string[], action: 'cancel' | 'complete'): Promise<number> {
    const which = and(inArray(orders.id, oneOf(ids)), belongsTo(orders.merchantId, this.shop.id))
    const closed = await closeOrders(this.db, { which, action, actor: this.c.var.principal.name }, Date.now())
    if (action === 'cancel') await this.#returnStock(closed)
    return closed.length
  }

  async #isRecorded(order: Order, command: Command): Promise<boolean> {
    if (!('reference' in command)) return false
    const { action, reference, amount } = command
    const earlier = await this.db
      .select({
        orderId: orders.id,
        orderNumber: orders.number,
        amount: orderEvents.amount,
        // Nothing follows the refund that ends an order, so it is the last event.
        endedOrder: sql`${orders.status} = 'refunded' and ${orders.version} = ${orderEvents.version}`.mapWith(Boolean),
      })
      .from(orderEvents)
      .innerJoin(orders, eq(orders.id, orderEvents.orderId))
      .where(
        and(
          eq(orderEvents.merchantId, this.shop.id),
          eq(orderEvents.action, PAST[action]),
          eq(orderEvents.reference, reference),
        ),
      )
      .get()
    if (!earlier) return false
    const tookTheRest = action === 'pay' || earlier.endedOrder
    const difference = transferDifference({ ...earlier, tookTheRest }, order, amount)
    if (difference) throw referenceReused('reference', difference)
    return true
  }

  /** The event that made this version, if it was this command that did. */
  #ownEvent({ id, version }: Order, command: Command, createdAt: number): Promise<object | undefined> {
    return this.db
      .select()
      .from(orderEvents)
      .where(
        and(
          eq(orderEvents.orderId, id),
          eq(orderEvents.version, version),
          eq(orderEvents.createdAt, createdAt),
          eq(orderEvents.action, PAST[command.action]),
          'reference' in command ? eq(orderEvents.reference, command.reference) : undefined,
        ),
      )
      .get()
  }

  #statements(
    before: Order,
    { after, amount, freesStock }: Change,
    command: Command,
    now: number,
  ): [Statement, ...Statement[]] {
    const { db, shop } = this
    const { id, status, version, refunded } = after
    const money = 'reference' in command && { merchantId: shop.id, amount, reference: command.reference }
    const sale = command.action === 'pay' ? { amount: amount ?? 0, orders: 1 } : { amount: -(amount ?? 0), orders: 0 }
    const sales = addToSales(db, { merchantId: shop.id, day: dayOf(now, shop.timeZone), ...sale })
    const shipped = db
      .update(orderLines)
      .set({ shipped: sql`${JSON.stringify(after.items.map((line) => line.shipped))} ->> position` })
      .where(eq(orderLines.orderId, id))
    return [
      db.insert(orderEvents).values({
        orderId: id,
        version,
        action: PAST[command.action],
        actor: this.c.var.principal.name,
        note: command.note,
        createdAt: now,
        ...money,
      }),
      db
        .update(orders)
        .set({ status, version, refunded, owesStock: freesStock, statusAt: status === before.status ? undefined : now })
        .where(eq(orders.id, id)),
      ...(money ? [sales] : command.action === 'ship' ? [shipped] : []),
    ]
  }

  /** The order has ended either way. If this fails, the cron trigger returns the stock. */
  async #returnStock(ids: string[]): Promise<void> {
    await returnStock(this.db, ids).catch((error: unknown) => logFailure('stock_return_deferred', error))
  }
}
