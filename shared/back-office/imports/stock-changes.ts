import * as z from 'zod'

const MAX_LISTED = 500
const NAMED_IN_NOTE = 3

export const StockChange = z.object({ sku: z.string(), name: z.string(), from: z.int(), to: z.int() })
export type StockChange = z.infer<typeof StockChange>

export const StockChanges = z
  .object({ count: z.int(), items: z.array(StockChange).describe(`The first ${MAX_LISTED}`) })
  .describe('Of products that the shop has already, from their stock at the time of the preview')
export type StockChanges = z.infer<typeof StockChanges>

export function withMore({ count, items }: StockChanges, more: StockChange[]): StockChanges {
  return { count: count + more.length, items: [...items, ...more].slice(0, MAX_LISTED) }
}

export function stockNotes({ count, items }: StockChanges): string[] {
  if (count === 0) return []
  const named = items.slice(0, NAMED_IN_NOTE).map(({ sku, from, to }) => `${sku} from ${from} to ${to}`)
  const rest = count > named.length ? `, and that of ${(count - named.length).toLocaleString('en')} more` : ''
  return [
    `This file changes the stock of ${named.join(', ')}${rest}. An old export would put sold goods back on sale: to keep the stock as it is, leave that column out.`,
  ]
}
