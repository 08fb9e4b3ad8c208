import * as z from 'zod'

/** Lists run newest first and page by id, so a late page costs what the first does. */
export const PageQuery = z.object({
  after: z
    .string()
    .regex(/^[\w:-]{1,64}$/, 'Must be the `next` of an earlier page')
    .optional(),
  limit: z.coerce.number().int().min(1).max(100).default(50),
})
export type PageQuery = z.infer<typeof PageQuery>

export interface Page<Item> {
  items: Item[]
  /** Pass as `after` for the next page; null on the last. */
  next: string | null
}

export function pageSchema<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  return z.object({ items: z.array(item), next: z.string().nullable() })
}

/** `rows` were read with a limit one higher than the page's, to learn whether another page follows. */
export function pageOf<Item extends { id: string }>(rows: Item[], limit: number): Page<Item> {
  const items = rows.slice(0, limit)
  return { items, next: rows.length > limit ? (items.at(-1)?.id ?? null) : null }
}
