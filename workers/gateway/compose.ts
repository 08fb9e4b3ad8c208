import { editable, type Next, type OrderedFilter } from '#shared/routing/exchange.ts'

/** Joins filters into one function, lowest order outermost. Of two with the same order, the first listed is. */
export function compose(filters: Omit<OrderedFilter, 'text'>[], last: Next): Next {
  const ordered = filters.toSorted((a, b) => a.order - b.order)
  return ordered.reduceRight<Next>(
    (next, { filter }) =>
      (exchange) =>
        filter(exchange, next),
    filters.every(({ filter }) => filter.leavesResponse) ? last : async (exchange) => editable(await last(exchange)),
  )
}
