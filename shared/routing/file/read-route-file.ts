import type { Finding } from '../../base/text/finding.ts'
import { SyntaxProblem } from '../../base/text/syntax-problem.ts'
import { unwrapConfigMaps } from '../../formats/spring/config-map.ts'
import { type Format, formatOf, readDocuments } from '../../formats/spring/documents.ts'
import { Environment, type Variable } from '../../formats/spring/environment.ts'
import { Placeholders } from '../../formats/spring/placeholders.ts'
import { type Activation, activate } from '../../formats/spring/profiles.ts'
import { find, newProperty, type Property } from '../../formats/spring/property-tree.ts'
import type { Aliases } from '../aliases.ts'
import { emptyRouteSet, PLATFORM_SET, type RouteDefinition, type RouteSet } from '../definition.ts'
import { applyAliases } from './apply-aliases.ts'
import { checkSet } from './check-set.ts'
import { Findings } from './findings.ts'
import { gatewayOf } from './gateway-section.ts'
import { readHystrix } from './hystrix.ts'
import { translateMvc } from './mvc.ts'
import { applyRibbon } from './ribbon.ts'
import { type Reading, RouteReader } from './route-reader.ts'
import { readSecurity } from './security.ts'
import { readSetSettings } from './set-settings.ts'
import { addLocator, readZuul } from './zuul.ts'

export const MAX_ROUTES = 5000

/** Default filters are built once for each route. */
const MAX_PARTS = 50_000

/** What an operator has said, outside the route files, of the names in them. */
export interface Substitutions {
  variables?: ReadonlyMap<string, Variable>
  aliases?: Aliases
}

export interface RouteFileOptions extends Substitutions {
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
  /** Which variables it asked for, used and lacked. */
  environment: Environment
  /** The line that a route of the set starts on. */
  lineOf(route: RouteDefinition): number | undefined
}

/** Reads a Spring Cloud Gateway or Zuul file as it is, and builds each route once to find what is wrong with it. */
export function readRouteFile(text: string, options: RouteFileOptions): RouteFile {
  const format = formatOf(text)
  const findings = new Findings()
  const environment = new Environment(options.variables)
  const set = emptyRouteSet(options.name)
  let reader: RouteReader | undefined
  try {
    if (!/^\[\s*\]$/.test(text.trim())) {
      const activation = activate(
        unwrapConfigMaps(readDocuments(text, format), text),
        options.profiles ?? [],
        environment,
      )
      reader = new RouteReader(new Placeholders(activation.root, environment), findings)
      const reading = { reader, findings, environment }
      if (hasRoutes(activation, findings)) {
        fill(set, activation, options.aliases, reading)
        checkSet(set, options.neighbours ?? [], reading)
      }
    }
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error
    findings.error(error.message, error.line)
  }
  return { format, set, problems: findings.list(), environment, lineOf: (route) => reader?.lines.get(route) }
}

function hasRoutes({ root, active, skipped }: Activation, findings: Findings): boolean {
  const listsRoutes = (document: Property): boolean =>
    !!(find(gatewayOf(document)?.settings, 'routes') ?? find(document, 'zuul.routes'))
  const elsewhere = skipped.filter(({ document }) => listsRoutes(document)).map(({ condition }) => condition)
  const isGateway = !!(gatewayOf(root) ?? find(root, 'zuul'))
  if (!listsRoutes(root) && elsewhere.length > 0) {
    findings.error(
      `The file has routes only for the profiles ${elsewhere.join(', ')}, not for ${active.join(', ')}. Choose one with ?profile= or --profile`,
      1,
    )
  } else if (!isGateway)
    findings.error(
      'There are no routes here: expected spring.cloud.gateway or zuul settings, or a JSON array of routes',
      1,
    )
  return isGateway
}

function fill(set: RouteSet, activation: Activation, aliases: Aliases | undefined, reading: Reading): void {
  const { root } = activation
  const { reader, findings, environment } = reading
  const { settings = newProperty('gateway', 1), isMvc = false } = gatewayOf(root) ?? {}
  const zuul = find(root, 'zuul')
  const items = reader.items(find(settings, 'routes'))
  const surplus = [...items, ...(find(zuul, 'routes')?.children.values() ?? [])][MAX_ROUTES]
  if (surplus) throw new SyntaxProblem(surplus.line, `A set may have ${MAX_ROUTES} routes.`)

  readSetSettings(set, root, settings, reader, findings)
  set.defaultFilters = reader.calls(find(settings, 'default-filters'))
  set.routes = items.map((item, index) => reader.route(item, `${set.name}-${index}`))
  if (isMvc) translateMvc(set, root, reading)
  // No alias may replace what guards the shop.
  if (aliases && set.name !== PLATFORM_SET) applyAliases(set, aliases, reading)
  const ofZuul = zuul && readZuul(set, root, zuul, reading)
  readHystrix(set, root, ofZuul, reading)
  applyRibbon(set, root, ofZuul, reading)
  if (ofZuul?.discovered) addLocator(set, ofZuul.discovered)
  readSecurity(set, activation, reading)

  const secrets = [...environment.used].filter(([, { secret }]) => secret).map(([name]) => name)
  if (environment.used.size > 0) set.variables = [...environment.used.keys()]
  if (secrets.length > 0) set.secrets = secrets

  const parts = set.routes.reduce(
    (sum, { predicates, filters }) => sum + predicates.length + filters.length + set.defaultFilters.length,
    0,
  )
  if (parts > MAX_PARTS)
    throw new SyntaxProblem(
      1,
      `A set may have ${MAX_PARTS} predicates and filters, counting default filters for each route.`,
    )
}
