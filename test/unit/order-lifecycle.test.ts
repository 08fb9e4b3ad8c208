import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { Problem } from '#shared/base/http/problem.ts'
import { addDays, startOfDay } from '#shared/base/time/calendar.ts'
import { decide } from '../../workers/order/orders/lifecycle.ts'

const USD = { currency: 'USD', currencyExponent: 2 }

const command = fc.record({
  action: fc.constantFrom('pay', 'pay', 'ship', 'ship', 'refund', 'cancel', 'complete'),
  amount: fc.option(fc.nat(400), { freq: 2 }),
  items: fc.option(
    fc.array(fc.record({ productId: fc.constantFrom('a', 'b', 'c'), quantity: fc.integer({ min: 1, max: 2 }) }), {
      minLength: 1,
      maxLength: 2,
    }),
    { nil: undefined },
  ),
})

test('no run of commands pays twice, refunds or ships too much, or revives an order', async () => {
  const reached = new Set()
  await fc.assert(
    fc.property(fc.array(command, { maxLength: 12, size: 'max' }), (commands) => {
      const items = [
        { productId: 'a', quantity: 2, shipped: 0 },
        { productId: 'b', quantity: 1, shipped: 0 },
      ]
      let order = { number: 1, status: 'pending', version: 1, total: 300, refunded: 0, ...USD, items }
      let [held, frees] = [0, 0]
      for (const each of commands) {
        let change
        try {
          change = decide(order, each)
        } catch (error) {
          expect(error).toBeInstanceOf(Problem)
        }
        if (!change) continue
        expect(['cancelled', 'refunded']).not.toContain(order.status)
        order = change.after
        held += (each.action === 'pay' ? 1 : -1) * (change.amount ?? 0)
        frees += Number(change.freesStock)
        reached.add(order.status)
        const unshipped = order.items.map(({ quantity, shipped }) => quantity - shipped)
        expect(held).toBe(order.status === 'cancelled' ? 0 : order.total - order.refunded)
        expect(Math.min(held, ...unshipped)).toBeGreaterThanOrEqual(0)
        expect(frees).toBe(Number(['cancelled', 'refunded'].includes(order.status) && unshipped.some(Boolean)))
      }
    }),
    { seed: 7, numRuns: 500 },
  )
  expect(reached.size).toBe(5)
})

test.each([0, 100, 299])('with %i of 300 refunded, the rest can be refunded and not one unit more', (refunded) => {
  const order = { number: 1, status: 'paid', version: 2, total: 300, refunded, ...USD, items: [] }
  const refund = (amount) => decide(order, { action: 'refund', reference: 'r', amount })
  expect(refund(300 - refunded).after).toMatchObject({ status: 'refunded', refunded: 300 })
  expect(() => refund(301 - refunded)).toThrow('at most')
})

test.each([
  ['2026-03-08', 'America/New_York', '2026-03-08T05:00:00.000Z', 23],
  ['2026-09-06', 'America/Santiago', '2026-09-06T04:00:00.000Z', 23],
  ['2026-12-20', 'Pacific/Kiritimati', '2026-12-19T10:00:00.000Z', 24],
])('%s in %s starts at %s and has %i hours', (day, zone, start, hours) => {
  expect([
    new Date(startOfDay(day, zone)).toISOString(),
    (startOfDay(addDays(day, 1), zone) - startOfDay(day, zone)) / 3_600_000,
  ]).toEqual([start, hours])
})
