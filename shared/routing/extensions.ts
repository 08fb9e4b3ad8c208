import type { BlockHandler } from '../guard/http/block-response.ts'
import type { Exchange } from './exchange.ts'
import type { FilterFactory, GlobalFilter, PredicateFactory } from './factory.ts'

/** Says whose allowance a request is taken from. Nothing means that it has no key. */
export type KeyResolver = (exchange: Exchange) => string | null | undefined

export interface Extensions {
  predicates: PredicateFactory[]
  filters: FilterFactory[]
  globalFilters: GlobalFilter[]
  /** For RequestRateLimiter, by the bean name that route files use: `#{@tenantKeyResolver}`. */
  keyResolvers: Record<string, KeyResolver>
  blockHandler?: BlockHandler
}
