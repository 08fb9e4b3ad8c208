import { buildRoutes, type Complain } from '../build-routes.ts'
import type { RouteSet } from '../definition.ts'
import { ANY_SERVICE } from '../locator.ts'
import { type Secrets, SetSecrets } from '../secrets.ts'
import { inServingOrder } from '../table.ts'
import { findLostForwards } from './lost-forwards.ts'
import type { Reading } from './route-reader.ts'
import { findShadows } from './shadows.ts'

/** Builds each route of a set once, and reports what is wrong with it or hides it. */
export function checkSet(set: RouteSet, neighbours: RouteSet[], reading: Reading): void {
  const { reader, findings, environment } = reading
  const secrets: Secrets = {}
  for (const [name, { secret, value }] of environment.used) if (secret && value !== undefined) secrets[name] = value
  // Offline, a secret may be known by name alone. The deployment checks the parts that hold it.
  const unknown = new SetSecrets(set.secrets?.filter((name) => secrets[name] === undefined))
  refuseMisplacedSecrets(set, reading)

  const written = new Set(set.routes)
  const complain: Complain = (severity, message, { route, part }) => {
    if (route && !part && reader.withoutUri.has(route)) return
    if (unknown.namesIn([JSON.stringify(part ?? route?.uri ?? '')]).length > 0) return
    const line = (part && reader.lines.get(part)) ?? reader.lines.get(route && written.has(route) ? route : set.locator)
    // A default filter is built for each route, and would be reported as often.
    const isDefault = set.defaultFilters.some((call) => call === part) && severity === 'warning'
    if (isDefault) findings.warning(message, line)
    else findings.add(severity, message, line, route && (written.has(route) ? route.id : 'discovery-locator'))
  }
  const own = buildRoutes(set, ANY_SERVICE, complain, secrets).filter((route) => written.has(route.definition))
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
        secrets,
      )
  }
  for (const { definition, predicates, isBroken } of own) {
    if (predicates.length === 0 && !isBroken)
      findings.warning('It has no predicates, so it matches every request', reader.lines.get(definition), definition.id)
  }

  const sets = inServingOrder([set, ...neighbours.filter(({ name }) => name !== set.name)])
  const all = sets.flatMap((each) => (each === set ? own : buildRoutes(each, [], () => {})))
  for (const { route, message } of [...findShadows(all, set.name), ...findLostForwards(own, all)])
    findings.warning(message, reader.lines.get(route.definition), route.id)
}

/** Ids, metadata and settings are shown and stored as they are, so nothing is filled into them later. */
function refuseMisplacedSecrets(set: RouteSet, { reader, findings }: Reading): void {
  const secrets = new SetSecrets(set.secrets)
  const refuse = (holder: object, line: number | undefined, route?: string): void => {
    for (const name of secrets.namesIn([JSON.stringify(holder)]))
      findings.error(
        `The secret ${name} can stand only in a uri, or in the arguments of a predicate or filter`,
        line,
        route,
      )
  }
  if (!set.secrets) return
  refuse(set.settings, 1)
  for (const mapping of set.cors) refuse(mapping, reader.lines.get(mapping))
  for (const route of set.routes) refuse([route.id, route.metadata], reader.lines.get(route), route.id)
}
