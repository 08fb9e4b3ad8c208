import type * as z from 'zod'
import { DEFAULT_GROUP, DEFAULT_NAMESPACE } from '../../balancing/nacos-defaults.ts'
import { bind } from '../../formats/spring/bind.ts'
import { bareName, find, leavesOf, looseName, type Property } from '../../formats/spring/property-tree.ts'
import { boolean } from '../../formats/spring/values.ts'
import type { RouteSet } from '../definition.ts'
import { DiscoveryProperties, GatewayProperties, OuterProperties, Settings } from '../settings.ts'
import type { Findings } from './findings.ts'
import type { RouteReader } from './route-reader.ts'

/** Read elsewhere, or of no consequence on Workers. */
const UNDERSTOOD = [
  'routes',
  'default-filters',
  'globalcors',
  'server',
  'mvc',
  'enabled',
  'metrics',
  'httpserver',
  'observability',
  'actuator',
  'streaming-media-types',
  'streaming-buffer-size',
]

/** Settings that would change what the gateway does, and that it cannot honour. */
const NOT_HONOURED = {
  'httpclient.ssl': 'Upstreams are checked against the public certificate authorities, with no client certificate',
  'httpclient.proxy': 'Upstreams are reached directly',
  'forwarded.by': 'A worker has no address of its own',
  'filter.local-response-cache.enabled': 'Only routes that list LocalResponseCache are cached',
  'fail-on-route-definition-error': 'A file with an error is always refused whole',
}

/** What else is read of a file. */
const OUTER = ['spring', 'resilience4j', 'hystrix', 'ribbon', 'feign', 'breakwater']

/** Copies into a set the settings that concern the gateway. Placeholders in any others need no value. */
export function readSetSettings(
  set: RouteSet,
  root: Property,
  gateway: Property,
  reader: RouteReader,
  findings: Findings,
): void {
  const leaves = new Map([...known(GatewayProperties, gateway), ...known(OuterProperties, root)])
  for (const kind of ['circuitbreaker', 'timelimiter']) {
    for (const [name, leaf] of leavesOf(find(root, `resilience4j.${kind}`), `resilience4j.${kind}.`))
      leaves.set(name, leaf)
  }
  const values = Array.from(leaves, ([name, leaf]) => ({ name, leaf, value: reader.value(leaf) }))
  for (const [name, leaf] of known(DiscoveryProperties, root)) {
    const instead = `${name} is ignored, so /_admin/api/clients/gateway says where services are looked up`
    values.push({ name, leaf, value: reader.optionalValue(leaf, instead) })
  }
  for (const { name, leaf, value } of values) {
    const { errors } = value === undefined ? { errors: [] } : bind(Settings, [[name, value]])
    if (errors) for (const { field, message } of errors) findings.error(`${field} ${message}`, leaf.line)
    else if (value !== undefined) set.settings[name] = value
  }

  for (const mapping of find(gateway, 'globalcors.cors-configurations')?.children.values() ?? []) {
    const cors = { pattern: bareName(mapping), settings: reader.values(mapping) }
    set.cors.push(cors)
    reader.lines.set(cors, mapping.line)
  }
  set.locator = {
    predicates: reader.calls(find(gateway, 'discovery.locator.predicates')),
    filters: reader.calls(find(gateway, 'discovery.locator.filters')),
  }
  const locator = find(gateway, 'discovery.locator')
  reader.at((find(locator, 'include-expression') ?? find(locator, 'url-expression') ?? locator)?.line ?? 1, set.locator)
  balanceInsteadOfInstance(set, reader, findings)
  warnOfLocatorScope(set, reader, findings)
  warnOfTheRest(root, gateway, findings)
}

function known(schema: z.ZodObject, parent: Property): [string, Property][] {
  return Object.keys(schema.shape).flatMap((name): [string, Property][] => {
    const node = find(parent, name) ?? find(parent, name.replace(/\.([^.]*\/.*)$/, '[$1]'))
    if (!node) return []
    return node.value === undefined ? [...leavesOf(node, `${name}.`)] : [[name, node]]
  })
}

/** On Kubernetes, files build an address from one instance's port. The balancer knows the address of each. */
function balanceInsteadOfInstance({ settings, locator }: RouteSet, reader: RouteReader, findings: Findings): void {
  const name = 'discovery.locator.url-expression'
  if (!/^'https?:\/\/'\s*\+\s*(serviceId|host)\s*\+\s*':'\s*\+\s*port$/.test(settings[name]?.trim() ?? '')) return
  delete settings[name]
  findings.warning(
    `${name} is read as 'lb://'+serviceId, which calls the registered instances`,
    reader.lines.get(locator),
  )
}

function warnOfLocatorScope({ settings, locator }: RouteSet, reader: RouteReader, findings: Findings): void {
  const namespace = settings['spring.cloud.nacos.discovery.namespace']?.trim() || DEFAULT_NAMESPACE
  const group = settings['spring.cloud.nacos.discovery.group']?.trim() || DEFAULT_GROUP
  const isOn = boolean.safeParse(settings['discovery.locator.enabled']).data
  if (!isOn || (namespace === DEFAULT_NAMESPACE && group === DEFAULT_GROUP)) return
  findings.warning(
    `The discovery locator knows only the services of ${DEFAULT_NAMESPACE}/${DEFAULT_GROUP}. Write routes for those of ${namespace}/${group}`,
    reader.lines.get(locator),
  )
}

function warnOfTheRest(root: Property, gateway: Property, findings: Findings): void {
  for (const [name, consequence] of Object.entries(NOT_HONOURED)) {
    const node = find(gateway, name)
    if (node) findings.warning(`${name} has no effect. ${consequence}`, node.line)
  }
  const names = [...UNDERSTOOD, ...Object.keys(GatewayProperties.shape), ...Object.keys(NOT_HONOURED)]
  const roots = new Set(names.map((name) => looseName(name.split('.')[0] ?? '')))
  for (const [name, node] of gateway.children) {
    // Without a prefix, the gateway's settings stand among the file's others.
    const isOuter = root.children.get(name) === node && OUTER.includes(name)
    if (roots.has(name)) warnOfUnknownBelow(name, node, names, findings)
    if (roots.has(name) || isOuter) continue
    // Dropping `default-filter` or `route` for a typing mistake could drop a route's authentication.
    const holdsRouting =
      /^(route|defaultfilter|filters|predicates)/.test(name) && [...node.children.keys()].includes('[0]')
    findings.add(
      holdsRouting ? 'error' : 'warning',
      `The gateway has no setting ${node.name}${holdsRouting ? '' : ', so it is ignored'}`,
      node.line,
    )
  }
}

/** Such as `httpclient.pool`, in a group of which other settings do count. */
function warnOfUnknownBelow(key: string, group: Property, names: string[], findings: Findings): void {
  const prefixes = [...names, 'discovery.locator.predicates', 'discovery.locator.filters'].map(
    (name) => `${looseName(name)}.`,
  )
  if (prefixes.includes(`${key}.`)) return
  for (const [name, { line }] of leavesOf(group, `${group.name}.`)) {
    if (!prefixes.some((prefix) => `${looseName(name)}.`.startsWith(prefix)))
      findings.warning(`${name} has no effect`, line)
  }
}
