import {
  ClientProperties,
  type ClientProperty,
  clientPropertiesOf,
  retriesOf,
} from '../../balancing/client-properties.ts'
import { looseName, type Property } from '../../formats/spring/property-tree.ts'
import { callOf, type FactoryCall, type RouteDefinition, type RouteSet } from '../definition.ts'
import { MAX_RETRIES } from '../filters/retry.ts'
import { serviceNameOf } from '../target.ts'
import type { Reading } from './route-reader.ts'
import type { ZuulRoutes } from './zuul.ts'

const ALL_METHODS = 'GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS'
const MAX_SERVERS = 20

/** Gives a set's `lb://` routes what Ribbon's and Feign's settings say of their services. A route's own settings win. */
export function applyRibbon(set: RouteSet, root: Property, zuul: ZuulRoutes | undefined, reading: Reading): void {
  const { reader, findings } = reading
  // Switching Eureka off only says that a list of servers counts, which it always does here.
  const all = clientPropertiesOf(root).filter(({ name }) => !/\.eureka\.enabled$/i.test(name))
  if (all.length === 0) return
  const used = new Set<ClientProperty>()
  const byService = new Map<string, { properties?: ClientProperties; line?: number }>()

  const read = (service: string): { properties?: ClientProperties; line?: number } => {
    const own = all.filter((each) => each.field && looseName(each.service ?? service) === looseName(service))
    for (const property of own) used.add(property)
    const leaves = own.map(({ field = '', leaf }): [string, Property] => [field, leaf])
    return { properties: reader.bound(ClientProperties, leaves), line: own[0]?.leaf.line }
  }
  const apply = (route: RouteDefinition): RouteDefinition | RouteDefinition[] => {
    const service = serviceNameOf(route.uri)
    if (!service) return route
    const { properties, line } = byService.get(service) ?? read(service)
    byService.set(service, { properties, line })
    if (!properties) return route
    addTimeoutsAndRule(route, properties, set)
    const retry = retryOf(properties)
    if (retry && zuul?.sentOnce.has(route))
      findings.warning("Ribbon's retries apply only to routes for which retryable is true", line)
    else if (retry && ![...set.defaultFilters, ...route.filters].some(({ name }) => name === 'Retry')) {
      // The filter makes all the attempts, and each goes to the balancer's next instance.
      route.metadata['balancer.retries'] ??= '0'
      route.filters.push(reader.at(line, retry))
    }
    return overServers(route, properties.listOfServers ?? [], reading)
  }
  set.routes = set.routes.flatMap(apply)
  if (zuul?.discovered) apply(zuul.discovered)

  for (const property of all) {
    const { name, leaf } = property
    if (!used.has(property)) findings.warning(`${name} has no effect on these routes`, leaf.line)
    else if (!zuul)
      findings.warning(`${name} applies to the lb:// routes, as it did not in Spring Cloud Gateway`, leaf.line)
  }
}

function addTimeoutsAndRule({ metadata }: RouteDefinition, properties: ClientProperties, { settings }: RouteSet): void {
  const written = new Set(Object.keys(metadata).map(looseName))
  const values = {
    'response-timeout': properties.ReadTimeout,
    'connect-timeout': properties.ConnectTimeout,
    'balancer.rule': properties.NFLoadBalancerRuleClassName,
  }
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined && !written.has(looseName(name)) && !settings[`httpclient.${name}`])
      metadata[name] = `${value}`
  }
}

function retryOf(properties: ClientProperties): FactoryCall | undefined {
  const retries = retriesOf(properties)
  if (retries === undefined) return undefined
  return callOf('Retry', {
    retries: `${Math.min(retries, MAX_RETRIES)}`,
    series: '',
    statuses: properties.retryableStatusCodes?.join(', ') ?? '',
    methods: properties.OkToRetryOnAllOperations ? ALL_METHODS : 'GET',
  })
}

/** A list of servers stands in for the registry. Several share the route's requests evenly, as a route each. */
function overServers(route: RouteDefinition, servers: string[], { reader, findings }: Reading): RouteDefinition[] {
  const line = reader.lines.get(route)
  if (servers.length > MAX_SERVERS) findings.error(`listOfServers may have ${MAX_SERVERS} servers`, line, route.id)
  if (servers.length === 0 || servers.length > MAX_SERVERS) return [route]
  const share = servers.length > 1 ? [reader.at(line, callOf('Weight', { group: route.id, weight: '1' }))] : []
  return servers.map((server, at) =>
    reader.at(line, {
      ...route,
      id: at === 0 ? route.id : `${route.id}-${at + 1}`,
      uri: /^https?:\/\//i.test(server) ? server : `http://${server}`,
      predicates: [...route.predicates, ...share],
    }),
  )
}
