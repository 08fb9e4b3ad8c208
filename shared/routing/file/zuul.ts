import * as z from 'zod'
import { bareName, find, leavesOf, looseName, type Property } from '../../formats/spring/property-tree.ts'
import { boolean, duration, list, text } from '../../formats/spring/values.ts'
import { callOf, type FactoryCall, type RouteDefinition, type RouteSet } from '../definition.ts'
import { headerName } from '../values.ts'
import { quoted } from './apply-aliases.ts'
import type { Reading } from './route-reader.ts'
import { zuulLimitsOf } from './zuul-limits.ts'

const Zuul = z.lazy(() =>
  z.object({
    prefix: text.default(''),
    'strip-prefix': boolean.default(true),
    retryable: boolean.default(false),
    'sensitive-headers': list(headerName).default(['Cookie', 'Set-Cookie', 'Authorization']),
    'ignored-headers': list(headerName).default([]),
    'ignored-patterns': list(text).default([]),
    'ignored-services': list(text).default([]),
    'add-proxy-headers': boolean.default(true),
    'add-host-header': boolean.default(false),
    'host.connect-timeout-millis': duration.optional(),
    'host.socket-timeout-millis': duration.optional(),
  }),
)
type Zuul = z.infer<typeof Zuul> & { contextPath: string }

const ZuulRoute = z.lazy(() =>
  z.object({
    id: text.optional(),
    path: text.optional(),
    'service-id': text.optional(),
    url: text.optional(),
    'strip-prefix': boolean.default(true),
    retryable: boolean.optional(),
    'sensitive-headers': list(headerName).optional(),
    'custom-sensitive-headers': boolean.optional(),
  }),
)
type ZuulRoute = z.infer<typeof ZuulRoute>

/** Adds a Zuul file's routes to a set, as gateway routes. Returns those of them that Ribbon may not retry. */
export function readZuul(set: RouteSet, root: Property, section: Property, reading: Reading): Set<RouteDefinition> {
  const { reader } = reading
  const sentOnce = new Set<RouteDefinition>()
  const own = [...leavesOf(section)].filter(([name]) => !/^(routes|ratelimit)(\.|$)/.test(looseName(name)))
  const bound = reader.bound(Zuul.unwrap(), own)
  if (!bound) return sentOnce
  const context = find(root, 'server.servlet.context-path') ?? find(root, 'server.context-path')
  const zuul = { ...bound, contextPath: (context && reader.value(context)) ?? '' }
  const limitsOf = zuulLimitsOf(find(section, 'ratelimit'), reading)

  for (const node of find(section, 'routes')?.children.values() ?? []) {
    const key = bareName(node)
    // `users: /people/**` is short for a route with that path.
    const fields: [string, Property][] = node.value ? [['path', node]] : [...leavesOf(node)]
    const written = reader.bound(ZuulRoute.unwrap(), fields, key)
    if (!written) continue
    const route = reader.at(node.line, routeOf(written.id || key, written, zuul))
    route.filters.push(...limitsOf(route.id))
    for (const call of [...route.predicates, ...route.filters]) reader.at(reader.lines.get(call) ?? node.line, call)
    if (!(written.retryable ?? zuul.retryable)) sentOnce.add(route)
    set.routes.push(route)
  }
  if (!zuul['add-proxy-headers'])
    Object.assign(set.settings, { 'x-forwarded.enabled': 'false', 'forwarded.enabled': 'false' })
  routeDiscoveredServices(set, zuul, limitsOf(''), section.line, reading)
  return sentOnce
}

function routeOf(id: string, written: ZuulRoute, zuul: Zuul): RouteDefinition {
  const path = `/${(written.path?.trim() || `${id}/**`).replace(/^\//, '')}`
  const location = written.url?.trim() || written['service-id']?.trim() || id
  const [, origin, basePath = ''] = /^(https?:\/\/[^/]+)(.*)$/i.exec(location) ?? []
  const uri = origin ?? (location.startsWith('forward:') ? location : `lb://${location}`)
  const wildcardAt = segmentsOf(path).findIndex((segment) => segment.includes('*'))
  const stripped = written['strip-prefix'] ? Math.max(0, wildcardAt) : 0
  const { 'host.socket-timeout-millis': response, 'host.connect-timeout-millis': connect } = zuul
  const sensitive =
    written['sensitive-headers'] ?? (written['custom-sensitive-headers'] ? [] : zuul['sensitive-headers'])
  return {
    id,
    uri,
    // Zuul keeps a catch-all for last, wherever it is listed.
    order: path === '/**' ? 1 : 0,
    enabled: true,
    predicates: [callOf('Path', { pattern: pathOf(zuul.contextPath, zuul.prefix) + path }), ...exceptions(zuul)],
    filters: [...pathFilters(stripped, basePath, zuul), ...headerFilters(sensitive, zuul)],
    metadata: {
      ...(origin && response !== undefined && { 'response-timeout': `${response}` }),
      ...(origin && connect !== undefined && { 'connect-timeout': `${connect}` }),
    },
  }
}

function exceptions({ 'ignored-patterns': patterns, contextPath }: Zuul): FactoryCall[] {
  const args = patterns.map((pattern, at) => [`patterns.${at}`, `${pathOf(contextPath)}/${pattern.replace(/^\//, '')}`])
  return args.length > 0 ? [callOf('ExceptPath', Object.fromEntries(args))] : []
}

/** Everything up to the route's own prefix comes off, and what is to stay of it goes back on. */
function pathFilters(routeSegments: number, basePath: string, zuul: Zuul): FactoryCall[] {
  const keepsPrefix = !zuul['strip-prefix']
  const isMoved = !keepsPrefix || routeSegments > 0
  const parts = segmentsOf(pathOf(zuul.contextPath, isMoved ? zuul.prefix : '')).length + routeSegments
  const prefix = pathOf(basePath, keepsPrefix && isMoved ? zuul.prefix : '')
  return [
    ...(parts > 0 ? [callOf('StripPrefix', { parts: `${parts}` })] : []),
    ...(prefix ? [callOf('PrefixPath', { prefix })] : []),
  ]
}

function headerFilters(sensitive: string[], zuul: Zuul): FactoryCall[] {
  const names = [...sensitive, ...zuul['ignored-headers']]
  return [
    ...names.filter((name) => !/^set-cookie$/i.test(name)).map((name) => callOf('RemoveRequestHeader', { name })),
    ...names.filter((name) => !/^cookie$/i.test(name)).map((name) => callOf('RemoveResponseHeader', { name })),
    ...(zuul['add-host-header'] ? [callOf('PreserveHostHeader')] : []),
  ]
}

/** Zuul gives every registered service a route, unless it is told to ignore them. */
function routeDiscoveredServices(
  set: RouteSet,
  zuul: Zuul,
  limits: FactoryCall[],
  line: number,
  { findings }: Reading,
): void {
  const ignored = zuul['ignored-services']
  if (ignored.length > 0) {
    if (!ignored.includes('*'))
      findings.warning(
        'With ignored-services, no service gets a route by itself. Write routes for those that you want',
        line,
      )
    return
  }
  const prefix = pathOf(zuul.contextPath, zuul.prefix).replaceAll("'", "''")
  Object.assign(set.settings, {
    'discovery.locator.enabled': 'true',
    'discovery.locator.lower-case-service-id': 'true',
  })
  set.locator.predicates = [
    callOf('Path', { pattern: `'${prefix}/'+serviceId+'/**'` }),
    ...exceptions(zuul).map(quoted),
  ]
  set.locator.filters = [...pathFilters(1, '', zuul), ...headerFilters(zuul['sensitive-headers'], zuul), ...limits].map(
    quoted,
  )
}

function segmentsOf(path: string): string[] {
  return path.trim().split('/').filter(Boolean)
}

/** Without a closing slash, and empty for none. */
function pathOf(...pieces: string[]): string {
  return pieces
    .flatMap(segmentsOf)
    .map((segment) => `/${segment}`)
    .join('')
}
