import type { Finding } from '../../base/text/finding.ts'
import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { type Format, formatOf, readDocuments } from '../../formats/spring/documents.ts'
import { Placeholders } from '../../formats/spring/placeholders.ts'
import { activate } from '../../formats/spring/profiles.ts'
import { find, isList, newProperty, overlay, type Property } from '../../formats/spring/property-tree.ts'
import { buildRoutes, type Complain } from '../build-routes.ts'
import { emptyRouteSet, type RouteDefinition, type RouteSet } from '../definition.ts'
import { inServingOrder } from '../table.ts'
import { Findings } from './findings.ts'
import { RouteReader } from './route-reader.ts'
import { reportSecurity } from './security.ts'
import { readSetSettings } from './set-settings.ts'
import { findShadows } from './shadows.ts'

export const MAX_ROUTES = 5000

/** Default filters are built once for each route. */
const MAX_PARTS = 50_000

/** Stands for any service, so that a discovery locator is checked before there is one. */
const ANY_SERVICE = 'any-service'

export interface RouteFileOptions {
  name: string
  profiles?: string[]
  /** The sets that are live, which this one may shadow or be shadowed by. */
  neighbours?: RouteSet[]
}

export interface RouteFile {
  format: Format
  /** Every route that was read, in file order, even if there are errors. */
  set: RouteSet
  problems: Finding[]
  /** The line that a route of the set starts on. */
  lineOf(route: RouteDefinition): number | undefined
}

/** Reads a Spring Cloud Gateway file as it is, and builds each route once to find what is wrong with it. */
export function readRouteFile(text: string, { name, profiles = [], neighbours = [] }: RouteFileOptions): RouteFile {
  const format = formatOf(text)
  const findings = new Findings()
  const set = emptyRouteSet(name)
  let reader: RouteReader | undefined
  try {
    if (!/^\[\s*\]$/.test(text.trim())) reader = fill(set, readDocuments(text, format), profiles, findings)
    if (reader) check(set, neighbours, reader, findings)
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    findings.error(error.message, error.line)
  }
  return { format, set, problems: findings.list(), lineOf: (route) => reader?.lines.get(route) }
}

function fill(set: RouteSet, documents: Property[], profiles: string[], findings: Findings): RouteReader | undefined {
  const activation = activate(documents, profiles)
  const { root, active, skipped } = activation
  reportSecurity(activation, findings)
  const gateway = gatewayOf(root)
  const elsewhere = skipped
    .filter(({ document }) => find(gatewayOf(document), 'routes'))
    .map(({ condition }) => condition)
  if (!find(gateway, 'routes') && elsewhere.length > 0) {
    findings.error(
      `The file has routes only for the profiles ${elsewhere.join(', ')}, not for ${active.join(', ')}. Choose one with ?profile=`,
      1,
    )
  } else if (!gateway)
    findings.error('There are no routes here: expected spring.cloud.gateway settings, or a JSON array of routes', 1)
  if (!gateway) return undefined

  const reader = new RouteReader(new Placeholders(root), findings)
  const items = reader.items(find(gateway, 'routes'))
  if (items.length > MAX_ROUTES)
    throw new SyntaxProblem(items[MAX_ROUTES]?.line ?? 1, `A set may have ${MAX_ROUTES} routes.`)
  readSetSettings(set, root, gateway, reader, findings)
  set.defaultFilters = reader.calls(find(gateway, 'default-filters'))
  set.routes = items.map((item, index) => reader.route(item, `${set.name}-${index}`))

  const parts = set.routes.reduce(
    (sum, { predicates, filters }) => sum + predicates.length + filters.length + set.defaultFilters.length,
    0,
  )
  if (parts > MAX_PARTS)
    throw new SyntaxProblem(
      1,
      `A set may have ${MAX_PARTS} predicates and filters, counting default filters for each route.`,
    )
  return reader
}

function check(set: RouteSet, neighbours: RouteSet[], reader: RouteReader, findings: Findings): void {
  const written = new Set(set.routes)
  const complain: Complain = (severity, message, { route, part }) => {
    if (route && !part && reader.withoutUri.has(route)) return
    const line = (part && reader.lines.get(part)) ?? reader.lines.get(route && written.has(route) ? route : set.locator)
    findings.add(severity, message, line, route && (written.has(route) ? route.id : 'discovery-locator'))
  }
  const own = buildRoutes(set, [ANY_SERVICE], complain).filter((route) => written.has(route.definition))
  if (own.length === 0) {
    // No route has built the default filters, and one of them may be something that we lack.
    const bare = {
      id: 'default-filters',
      uri: 'no://op',
      order: 0,
      enabled: true,
      predicates: [],
      filters: [],
      metadata: {},
    }
    if (findings.errorCount === 0)
      buildRoutes(
        { ...set, routes: [bare] },
        [],
        (severity, message, { part }) => part && findings.add(severity, message, reader.lines.get(part), bare.id),
      )
  }
  for (const { definition, predicates, isBroken } of own) {
    if (predicates.length === 0 && !isBroken)
      findings.warning('It has no predicates, so it matches every request', reader.lines.get(definition), definition.id)
  }

  const sets = inServingOrder([set, ...neighbours.filter(({ name }) => name !== set.name)])
  const all = sets.flatMap((each) => (each === set ? own : buildRoutes(each, [], () => {})))
  for (const { route, message } of findShadows(all, set.name))
    findings.warning(message, reader.lines.get(route.definition), route.id)
}

/** The gateway's settings: under any of Spring's prefixes, under none, or just a route or a list of them. */
function gatewayOf(root: Property): Property | undefined {
  const gateway = newProperty('gateway', 1)
  const prefixed = find(root, 'spring.cloud.gateway')
  if (prefixed) {
    for (const key of ['', 'mvc', 'server.webmvc', 'server.webflux']) {
      const source = key ? find(prefixed, key) : prefixed
      if (source) overlay(gateway, source)
    }
  } else if (isList(root)) gateway.children.set('routes', root)
  else if (find(root, 'routes')) overlay(gateway, root)
  else if (find(root, 'uri'))
    gateway.children.set('routes', {
      ...newProperty('routes', 1),
      children: new Map([['[0]', { ...root, name: '[0]' }]]),
    })
  return gateway.children.size > 0 ? gateway : undefined
}
