import type { BlockHandler } from '../guard/http/block-response.ts'
import type { FilterFactory, GlobalFilter, PredicateFactory } from './factory.ts'

export interface Extensions {
  predicates: PredicateFactory[]
  filters: FilterFactory[]
  globalFilters: GlobalFilter[]
  blockHandler?: BlockHandler
}

/** Your own additions to the gateway. Deploy the gateway and then the control worker, which checks routes against them. */
export const EXTENSIONS: Extensions = {
  predicates: [],
  filters: [],
  globalFilters: [],
}
