import * as z from 'zod'
import { JavaPattern } from '../../formats/regex/java-pattern.ts'
import { bareName, find, leavesOf, looseName, type Property } from '../../formats/spring/property-tree.ts'
import { boolean, duration, list, text } from '../../formats/spring/values.ts'
import { callOf, type FactoryCall, type RouteDefinition, type RouteSet } from '../definition.ts'
import { headerName } from '../values.ts'
import { quoted } from './apply-aliases.ts'
import type { Reading } from './route-reader.ts'
import { ZuulLimits } from './zuul-limits.ts'

/** The service's name in the route that stands for all discovered ones. */
const DISCOVERED = 'discovered-service'

const headerNames = z.preprocess(
  (value) => (Array.isArray(value) ? value.filter((name) => !String(name).includes(',')) : value),
  list(headerName),
)

const Zuul = z.lazy(() =>
  z.object({
    prefix: text.default(''),
    'strip-prefix': boolean.default(true),
    retryable: boolean.default(false),
    'sensitive-headers': headerNames.default(['Cookie', 'Set-Cookie', 'Authorization']),
    'ignored-headers': headerNames.default([]),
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
    'sensitive-headers': headerNames.optional(),
    'custom-sensitive-headers': boolean.optional(),
  }),
)
type ZuulRoute = z.infer<typeof ZuulRoute>

export interface ZuulRoutes {
  /** Those that Ribbon may not retry. */
  sentOnce: Set<RouteDefinition>
  /** Stands for the routes that registered services get by themselves, until `addLocator` makes it the locator's. */
  discovered?: RouteDefinition
}

/** Adds a Zuul file's routes to a set, as gateway routes. */
export function readZuul(set: RouteSet, root: Property, section: Property, reading: Reading): ZuulRoutes {
  const { reader } = reading
  const sentOnce = new Set<RouteDefinition>()
  const own = [...leavesOf(section)].filter(([name]) => !/^(routes|ratelimit)(\.|$)/.test(looseName(name)))
  const bound = reader.bound(Zuul.unwrap(), own)
  if (!bound) return { sentOnce }
  const context = find(root, 'server.servlet.context-path') ?? find(root, 'server.context-path')
  const zuul = { ...bound, contextPath: (context && reader.value(context)) ?? '' }
  const limits = new ZuulLimits(find(section, 'ratelimit'), reading)
  warnOfJoinedHeaders(section, reading)

  const make = (id: string, written: ZuulRoute, line: number): RouteDefinition => {
    const route = reader.at(line, routeOf(id, written, zuul))
    route.filters.push(...limits.of(id))
    for (const call of [...route.predicates, ...route.filters]) reader.at(reader.lines.get(call) ?? line, call)
    if (!(written.retryable ?? zuul.retryable)) sentOnce.add(route)
    return route
  }
  const routes = [...(find(section, 'routes')?.children.values() ?? [])].flatMap((node) => {
    // `users: /people/**` is short for a route with that path.
    const fields: [string, Property][] = node.value ? [['path', node]] : [...leavesOf(node)]
    const written = reader.bound(ZuulRoute.unwrap(), fields, bareName(node))
    return written ? make(written.id || bareName(node), written, node.line) : []
  })
  set.routes.push(...lastForEachPath(routes, reading))
  if (!zuul['add-proxy-headers'])
    Object.assign(set.settings, { 'x-forwarded.enabled': 'false', 'forwarded.enabled': 'false' })

  const ignored = zuul['ignored-services']
  if (ignored.includes('*')) return { sentOnce }
  // A limit of its own needs a route of its own.
  const limited = limits.named.filter(
    ({ id }) => !routes.some((route) => looseName(route.id) === looseName(id)) && !isIgnored(id, ignored),
  )
  set.routes.push(...limited.map(({ id, line }) => make(id, ZuulRoute.parse({}), line)))
  Object.assign(set.settings, {
    'discovery.locator.enabled': 'true',
    'discovery.locator.lower-case-service-id': 'true',
    ...(ignored.length > 0 && { 'discovery.locator.include-expression': `!serviceId.matches('${regexOf(ignored)}')` }),
  })
  reader.at(section.line, set.locator)
  return { sentOnce, discovered: make(DISCOVERED, ZuulRoute.parse({}), section.line) }
}

/** Zuul gives every registered service a route, unless it is told to ignore it. */
export function addLocator(set: RouteSet, { predicates, filters, metadata }: RouteDefinition): void {
  const forEachService = (call: FactoryCall): FactoryCall => {
    for (const [key, value] of Object.entries(quoted(call).args))
      call.args[key] = value.replace(DISCOVERED, "'+serviceId+'")
    return call
  }
  Object.assign(set.locator, {
    predicates: predicates.map(forEachService),
    filters: filters.map(forEachService),
    metadata,
  })
}

function regexOf(patterns: string[]): string {
  return patterns.map((pattern) => pattern.replace(/[^\w*-]/g, '.').replaceAll('*', '.*')).join('|')
}

function isIgnored(service: string, patterns: string[]): boolean {
  return patterns.length > 0 && new JavaPattern(regexOf(patterns)).matches(service)
}

/** Zuul keeps its routes in a map by path. */
function lastForEachPath(routes: RouteDefinition[], { reader, findings }: Reading): RouteDefinition[] {
  return [...Map.groupBy(routes, ({ predicates }) => predicates[0]?.args.pattern).values()].flatMap((same) => {
    for (const route of same.slice(0, -1))
      findings.warning(
        `As in Zuul, ${same.at(-1)?.id} has the same path and replaces it`,
        reader.lines.get(route),
        route.id,
      )
    return same.slice(-1)
  })
}

function warnOfJoinedHeaders(section: Property, { findings }: Reading): void {
  for (const [name, { value = '', line }] of leavesOf(section)) {
    if (/headers\.\d+$/i.test(name) && value.includes(','))
      findings.warning(
        `As in Zuul, "${value}" is one name and removes no header. Give each header an item of its own`,
        line,
      )
  }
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
