import { EXTENSIONS } from './extensions.ts'
import type { FilterFactory, GlobalFilter, PredicateFactory } from './factory.ts'
import * as identityFilters from './filters/identity.ts'
import * as pathFilters from './filters/path.ts'
import * as statusFilters from './filters/status.ts'
import * as requestPredicates from './predicates/request.ts'
import { DefinitionError } from './target.ts'

export const PREDICATES: PredicateFactory[] = Object.values(requestPredicates)

export const FILTERS: FilterFactory[] = [identityFilters, pathFilters, statusFilters].flatMap(
  Object.values<FilterFactory>,
)

export const GLOBAL_FILTERS: GlobalFilter[] = EXTENSIONS.globalFilters

export function predicateFactory(name: string): PredicateFactory {
  return PREDICATES.find((factory) => factory.name === name) ?? unknown('predicate')
}

export function filterFactory(name: string): FilterFactory {
  return FILTERS.find((factory) => factory.name === name) ?? unknown('filter')
}

function unknown(kind: string): never {
  throw new DefinitionError(`There is no ${kind} of this name`)
}
