import {
  bareName,
  find,
  itemsOf,
  leavesOf,
  looseName,
  newProperty,
  type Property,
  TreeBuilder,
} from '../../formats/spring/property-tree.ts'
import { splitAtCommas } from '../../formats/spring/values.ts'
import { callOf, type FactoryCall, type RouteDefinition, type RouteSet } from '../definition.ts'
import { SERIES } from '../filters/retry.ts'
import type { Reading } from './route-reader.ts'

// Gateway MVC is the same gateway under other names. A file for it is put into WebFlux's terms as it is read.

const SETTINGS: [mvc: RegExp, webFlux: string][] = [
  [/^http-?client\.read-?timeout$/i, 'httpclient.response-timeout'],
  [/^x-?forwarded-?request-?headers-?filter\./i, 'x-forwarded.'],
  [/^forwarded-?request-?headers-?filter\./i, 'forwarded.'],
]

/** Since 4.2, the HTTP client is Spring Boot's own. */
const CLIENT_SETTINGS = { 'read-timeout': 'response-timeout', 'connect-timeout': 'connect-timeout' }

export function withWebFluxNames(mvc: Property, root: Property): Property {
  const [section, builder] = [newProperty(mvc.name, mvc.line), new TreeBuilder()]
  const set = (name: string, leaf: Property | undefined): void => {
    if (leaf) builder.descend(section, name, leaf.line).value = leaf.value
  }
  for (const [name, ours] of Object.entries(CLIENT_SETTINGS))
    set(`httpclient.${ours}`, find(root, `spring.http.client.${name}`) ?? find(root, `spring.http.clients.${name}`))
  for (const [key, child] of mvc.children) {
    if (key === 'routesmap') continue
    if (!/^(httpclient|x?forwardedrequestheadersfilter)$/.test(key)) section.children.set(key, child)
    else
      for (const [name, leaf] of leavesOf(child, `${child.name}.`))
        set(
          SETTINGS.reduce((renamed, [from, to]) => renamed.replace(from, to), name),
          leaf,
        )
  }

  const named = find(mvc, 'routes-map')
  if (!named) return section
  const routes = [...itemsOf(find(mvc, 'routes')), ...Array.from(named.children.values(), withKeyAsId)]
  const items = routes.map((route, at): [string, Property] => [`[${at}]`, { ...route, name: `[${at}]` }])
  section.children.set('routes', { ...newProperty('routes', named.line), children: new Map(items) })
  return section
}

function withKeyAsId(route: Property): Property {
  const id = { ...newProperty('id', route.line), value: bareName(route) }
  return { ...route, children: new Map([['id', id], ...route.children]) }
}

type Args = FactoryCall['args']

/** Gives the calls that do the same here. It may change the route instead. */
type Translation = (args: Args, route: RouteDefinition, contextPath: string) => FactoryCall[]

const FILTERS: Record<string, Translation> = {
  AddRequestHeader: (args) => forEachValue('AddRequestHeader', args),
  AddRequestParameter: (args) => forEachValue('AddRequestParameter', args),
  AddResponseHeader: (args) => forEachValue('AddResponseHeader', args),
  AdaptCachedBody: () => [callOf('CacheRequestBody')],
  PreserveHost: () => [callOf('PreserveHostHeader')],
  RedirectTo: (args) => [callOf('RedirectTo', renamed(args, { uri: 'url' }))],
  RequestSize: (args) => [callOf('RequestSize', renamed(args, { genkey0: 'maxSize' }))],
  SetPath: (args) => [callOf('SetPath', renamed(args, { path: 'template' }))],
  SetStatus: (args) => [callOf('SetStatus', renamed(args, { statuscode: 'status' }))],
  StripContextPath: (_args, _route, contextPath) => [
    callOf('StripPrefix', { parts: `${contextPath.split('/').filter(Boolean).length}` }),
  ],
  CircuitBreaker(args) {
    const ours = renamed(args, { id: 'name', genkey1: 'fallbackUri', fallbackpath: 'fallbackUri' })
    if (ours.fallbackUri?.startsWith('/')) ours.fallbackUri = `forward:${ours.fallbackUri}`
    return [callOf('CircuitBreaker', ours)]
  },
  Retry(args) {
    const isSeries = SERIES.some((series) => looseName(series) === looseName(args._genkey_1 ?? ''))
    // A body is always kept for the next attempt here.
    const kept = Object.fromEntries(Object.entries(args).filter(([key]) => looseName(key) !== 'cachebody'))
    return [callOf('Retry', isSeries ? renamed(kept, { genkey1: 'series' }) : kept)]
  },
  RateLimit: (args) => [
    callOf(
      'RequestRateLimiter',
      renamed(args, {
        capacity: 'bucket4j-rate-limiter.capacity',
        period: 'bucket4j-rate-limiter.refillPeriod',
        tokens: 'bucket4j-rate-limiter.requestedTokens',
      }),
    ),
  ],
  RouteId: changing('id', (id) => id),
  Uri: changing('uri', (uri) => uri),
  Lb: changing('uri', (service) => `lb://${service}`),
}

export function translateMvc(set: RouteSet, root: Property, { reader }: Reading): void {
  const prefixes = ['server.servlet.context-path', 'spring.mvc.servlet.path'].map((name) => {
    const leaf = find(root, name)
    return (leaf && reader.value(leaf)?.trim().replace(/\/$/, '')) ?? ''
  })
  if (prefixes.some(Boolean)) set.settings['spring.webflux.base-path'] = prefixes.join('')

  const translations = new Map(Object.entries(FILTERS))
  for (const route of set.routes) {
    for (const call of [...route.predicates, ...route.filters])
      call.name = call.name.replace(/^./, (first) => first.toUpperCase())
    route.filters = route.filters.flatMap((call) => {
      const ours = translations.get(call.name)?.(call.args, route, prefixes[0] ?? '')
      return ours?.map((each) => reader.at(reader.lines.get(call), each)) ?? call
    })
  }
}

/** `names` goes by loose names. */
function renamed(args: Args, names: Record<string, string>): Args {
  const ours = new Map(Object.entries(names))
  return Object.fromEntries(Object.entries(args).map(([key, value]) => [ours.get(looseName(key)) ?? key, value]))
}

function forEachValue(name: string, args: Args): FactoryCall[] {
  const isValues = ([key]: [string, string]): boolean => /^values(\.\d+)?$/i.test(key)
  const values = Object.entries(args)
    .filter(isValues)
    .flatMap(([key, value]) => (key.includes('.') ? value : splitAtCommas(value)))
  const others = Object.fromEntries(Object.entries(args).filter((entry) => !isValues(entry)))
  return values.length === 0 ? [callOf(name, others)] : values.map((value) => callOf(name, { ...others, value }))
}

function changing(field: 'id' | 'uri', from: (value: string) => string): Translation {
  return (args, route) => {
    route[field] = from(Object.values(args)[0] ?? '')
    return []
  }
}
