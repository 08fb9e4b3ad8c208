/** A predicate or filter as Spring stores it. Arguments from a shortcut are named `_genkey_0`, `_genkey_1` and so on. */
export interface FactoryCall {
  name: string
  args: Record<string, string>
}

export interface RouteDefinition {
  id: string
  uri: string
  order: number
  enabled: boolean
  predicates: FactoryCall[]
  filters: FactoryCall[]
  /** By dotted name. */
  metadata: Record<string, string>
}

/**
 * One route file, with profiles, placeholders and aliases resolved. This is what is stored and published, so it keeps to
 * Spring's own terms, which outlast our code.
 */
export interface RouteSet {
  name: string
  routes: RouteDefinition[]
  defaultFilters: FactoryCall[]
  /** The file's other settings that concern the gateway, by dotted name. */
  settings: Record<string, string>
  cors: { pattern: string; settings: Record<string, string> }[]
  /** What the discovery locator gives each service, if the file replaces the defaults. */
  locator: { predicates: FactoryCall[]; filters: FactoryCall[]; metadata?: Record<string, string> }
  /** The variables that it was read with, secrets included. */
  variables?: string[]
  /** These still stand as `${NAME}` in its arguments and addresses, and are filled in when its routes are built. */
  secrets?: string[]
}

export function callOf(name: string, args: FactoryCall['args'] = {}): FactoryCall {
  return { name, args }
}

export function emptyRouteSet(name: string): RouteSet {
  return { name, routes: [], defaultFilters: [], settings: {}, cors: [], locator: { predicates: [], filters: [] } }
}

/** The set that holds the back office and the shop API. */
export const PLATFORM_SET = 'platform'
