import { addProducts, type FarSite, send } from './site.ts'
import { drain } from './trips.ts'

const ORDERS = 1000
const AT_ONCE = 20
const LINES = 3
const DATABASES = ['ORDER_DB', 'MERCHANT_DB']

/** What placing an order of three lines adds to each database. */
export async function measureStorage(site: FarSite): Promise<Record<string, { bytes: number; rowsWritten: number }>> {
  const { spans } = site.distance
  const items = (await addProducts(site, LINES)).map((productId) => ({ productId, quantity: 1 }))
  const json = { items, shipTo: 'x'.repeat(80) }
  const place = async (count: number): Promise<number> => {
    for (let placed = 0; placed < count; placed += AT_ONCE)
      await Promise.all(Array.from({ length: AT_ONCE }, () => send(site, 0, { path: '/api/order', json })))
    await drain(site)
    return spans.length
  }
  const [from, to] = [await place(AT_ONCE), await place(ORDERS)]

  const rows = DATABASES.map((name) => {
    const sizeAt = (end: number): number =>
      spans.slice(0, end).findLast(({ subject, bytes }) => subject === name && bytes)?.bytes ?? Number.NaN
    const written = spans.slice(from, to).reduce((sum, span) => sum + (span.subject === name ? span.rowsWritten : 0), 0)
    return [
      name,
      { bytes: Math.round((sizeAt(to) - sizeAt(from)) / ORDERS), rowsWritten: Math.round(written / ORDERS) },
    ]
  })
  return Object.fromEntries(rows)
}
