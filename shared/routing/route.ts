import type * as z from 'zod'
import { PatternError } from '../regex/scanner.ts'
import { bindArguments, describeCall } from './arguments.ts'
import type { FactoryCall, RouteDefinition, RouteSet } from './definition.ts'
import type { Filter, Next, Predicate } from './exchange.ts'
import type { BuildContext, Factory } from './factory.ts'
import { filterFactory, GLOBAL_FILTERS, predicateFactory } from './registry.ts'
import { DefinitionError, parseTarget, type Target } from './target.ts'

export interface OrderedFilter {
  text: string
  order: number
  filter: Filter
}

/** A route, ready to serve. */
export interface Route {
  id: string
  set: string
  definition: RouteDefinition
  target: Target
  predicates: { text: string; test: Predicate }[]
  /** In the order they see the request. */
  filters: OrderedFilter[]
  authenticates: boolean
  /** Some part could not be built. The route then refuses its traffic, as that part may have been protecting it. */
  isBroken: boolean
}

export function compose(filters: Omit<OrderedFilter, 'text'>[], last: Next): Next {
  const ordered = filters.toSorted((a, b) => a.order - b.order)
  return ordered.reduceRight<Next>(
    (next, { filter }) =>
      (exchange) =>
        filter(exchange, next),
    last,
  )
}

/** `call` is the predicate or filter that the message is about, if it is about one. */
export type Complain = (severity: 'error' | 'warning', message: string, call?: FactoryCall) => void

export function buildRoute(definition: RouteDefinition, set: RouteSet, complain: Complain): Route {
  const route: Route = {
    id: definition.id,
    set: set.name,
    definition,
    target: { kind: 'none' },
    predicates: [],
    filters: GLOBAL_FILTERS.map(({ name, order, filter }) => ({ text: name, order, filter })),
    authenticates: false,
    isBroken: false,
  }

  function attempt(call: FactoryCall | undefined, work: () => void): void {
    try {
      work()
    } catch (error) {
      if (!(error instanceof DefinitionError || error instanceof PatternError)) throw error
      route.isBroken = true
      complain('error', call ? `${call.name}: ${error.message}` : error.message, call)
    }
  }

  function build<Product>(factory: Factory<z.ZodObject, Product>, call: FactoryCall): Product {
    const context: BuildContext = {
      routeId: route.id,
      warn: (message) => complain('warning', `${call.name}: ${message}`, call),
    }
    return factory.build(bindArguments(factory, call, context), context)
  }

  attempt(undefined, () => {
    route.target = parseTarget(definition.uri)
  })
  for (const call of definition.predicates) {
    attempt(call, () =>
      route.predicates.push({ text: describeCall(call), test: build(predicateFactory(call.name), call) }),
    )
  }
  // Spring numbers both lists from 1 and sorts them together, so they interleave, defaults first.
  for (const [index, call] of [...set.defaultFilters.entries(), ...definition.filters.entries()]) {
    attempt(call, () => {
      const factory = filterFactory(call.name)
      route.filters.push({ text: describeCall(call), order: factory.order ?? index + 1, filter: build(factory, call) })
      route.authenticates ||= factory.authenticates ?? false
    })
  }
  route.filters.sort((a, b) => a.order - b.order)
  return route
}
