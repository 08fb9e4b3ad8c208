import type * as z from 'zod'
import type { RouteSet } from './definition.ts'
import type { Filter, Predicate } from './exchange.ts'
import type { Settings } from './settings.ts'

/** What a factory knows of the route it is building for. */
export interface BuildContext {
  set: RouteSet
  routeId: string
  /** Tells apart two calls of one factory in a route. */
  position: number
  settings: Settings
  /** The variables that the route's predicates capture, and whether each spans segments, as `{*rest}` does. */
  variables: Map<string, boolean>
  /** The set's weight groups. */
  weights: Map<string, { total: number }>
  /** Whether one of the route's filters makes callers sign in. */
  isAuthenticated: boolean
  /** The values of the secrets that the set uses. */
  secrets: string[]
  /** Tells the operator of something that does not stop the route from working. */
  warn(message: string): void
}

/**
 * How the values of a shortcut such as `Name=a, b` fill the arguments: by position, all into one list, or each as
 * `field=value`, where a value without a field is the `unnamed` one.
 */
export type Shortcut<Field> = readonly Field[] | { list: Field; flag?: Field } | { unnamed: Field }

export interface Factory<Args extends z.ZodObject, Product> {
  /** As route files spell it. */
  name: string
  shortcut?: Shortcut<keyof z.output<Args> & string>
  /** Flat, with dotted names for nested arguments. Values arrive as text. Called once, when a route first uses it. */
  args(): Args
  /** Other names that files use for the arguments. */
  aliases?: Record<string, keyof z.output<Args> & string>
  /** An argument that it does not know is an error, and not a warning. */
  isStrict?: boolean
  /** Runs once for each published version. Throw a DefinitionError to refuse the route. */
  build(args: z.output<Args>, context: BuildContext): Product
}

export type PredicateFactory<Args extends z.ZodObject = z.ZodObject> = Factory<Args, Predicate>

export interface FilterFactory<Args extends z.ZodObject = z.ZodObject> extends Factory<Args, Filter> {
  /** A place in the chain that holds wherever the filter is listed. Without it, its place in the list counts, from 1. */
  order?: number
  /** It turns away callers who are not signed in. */
  authenticates?: boolean
}

/** A filter that runs on every route. */
export interface GlobalFilter {
  name: string
  order: number
  filter: Filter
}

/** Lower runs earlier on the request, and later on the response. */
export const ORDER = { authenticate: -200, guard: -100, target: 10_000 } as const

export function definePredicate<Args extends z.ZodObject>(factory: PredicateFactory<Args>): PredicateFactory<Args> {
  return factory
}

export function defineFilter<Args extends z.ZodObject>(factory: FilterFactory<Args>): FilterFactory<Args> {
  return factory
}
