import { type Format, formatOf, readDocuments } from '../../spring/documents.ts'
import { Placeholders } from '../../spring/placeholders.ts'
import { activate } from '../../spring/profiles.ts'
import { find, isList, newProperty, overlay, type Property } from '../../spring/property-tree.ts'
import type { Finding } from '../../text/finding.ts'
import { SyntaxProblem } from '../../text/syntax-problem.ts'
import type { RouteSet } from '../definition.ts'
import { buildRoute } from '../route.ts'
import { Findings } from './findings.ts'
import { RouteReader } from './route-reader.ts'

export const MAX_ROUTES = 5000

export interface RouteFileOptions {
  name: string
  profiles?: string[]
}

export interface RouteFile {
  format: Format
  /** Every route that was read, in file order, even if there are errors. */
  set: RouteSet
  problems: Finding[]
}

/** Reads a Spring Cloud Gateway file as it is, and builds each route once to find what is wrong with it. */
export function readRouteFile(text: string, { name, profiles = [] }: RouteFileOptions): RouteFile {
  const format = formatOf(text)
  const findings = new Findings()
  const set: RouteSet = { name, routes: [], defaultFilters: [], settings: {} }
  try {
    if (!/^\[\s*\]$/.test(text.trim())) fill(set, readDocuments(text, format), profiles, findings)
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    findings.error(error.message, error.line)
  }
  return { format, set, problems: findings.list() }
}

function fill(set: RouteSet, documents: Property[], profiles: string[], findings: Findings): void {
  const { root, active, skipped } = activate(documents, profiles)
  const gateway = gatewayOf(root)
  const others = skipped.filter(({ document }) => gatewayOf(document)).map(({ condition }) => condition)
  const hint = `The file has gateway settings for the profiles ${others.join(', ')}. Choose one with ?profile=`
  if (!gateway) {
    const nothing = 'There are no routes here: expected spring.cloud.gateway settings, or a JSON array of routes'
    findings.error(others.length > 0 ? `${hint}, as ${active.join(', ')} has none` : nothing, 1)
    return
  }

  const reader = new RouteReader(new Placeholders(root), findings)
  const items = reader.items(find(gateway, 'routes'))
  if (items.length > MAX_ROUTES)
    throw new SyntaxProblem(items[MAX_ROUTES]?.line ?? 1, `A set may have ${MAX_ROUTES} routes.`)
  set.defaultFilters = reader.calls(find(gateway, 'default-filters'))
  set.routes = items.map((item, index) => reader.route(item, `${set.name}-${index}`))

  for (const route of set.routes) {
    buildRoute(route, set, (severity, message, call) => {
      if (!call && reader.withoutUri.has(route)) return
      findings.add(severity, message, reader.lines.get(call ?? route), route.id)
    })
  }
}

/** The gateway's settings, under the old prefix, the new one or none. */
function gatewayOf(root: Property): Property | undefined {
  const gateway = newProperty('gateway', 1)
  if (isList(root)) gateway.children.set('routes', root)
  else if (find(root, 'uri'))
    gateway.children.set('routes', {
      ...newProperty('routes', 1),
      children: new Map([['[0]', { ...root, name: '[0]' }]]),
    })

  const old = find(root, 'spring.cloud.gateway')
  for (const source of old ? [old, find(old, 'server.webflux')] : [find(root, 'routes') && root])
    if (source) overlay(gateway, source)
  return gateway.children.size > 0 ? gateway : undefined
}
