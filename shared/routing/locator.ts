import { Scanner } from '../base/text/scanner.ts'
import { parseShortcut } from './arguments.ts'
import type { FactoryCall, RouteDefinition, RouteSet } from './definition.ts'
import { parseIncludeExpression } from './include-expression.ts'
import type { Settings } from './settings.ts'
import { DefinitionError } from './target.ts'

/** In place of the registered services, so that a locator is checked before there is one, whichever it includes. */
export const ANY_SERVICE = ['any-service']

const DEFAULT_PREDICATES = [parseShortcut("Path='/'+serviceId+'/**'")]
const DEFAULT_FILTERS = [parseShortcut("RewritePath='^/'+serviceId+'/?(?<remaining>.*)', '/${remaining}'")]

const TERM = /\s*(?:'((?:[^']|'')*)'|(\d+|true|false)|(serviceId))/y
const METHOD = /\.(toLowerCase|toUpperCase|replace)\((?:'([^']*)',\s*'([^']*)')?\)/y
const JOIN = /\s*(\+|$)/y

/** The routes that the discovery locator gives these services. */
export function locatorRoutes({ locator }: RouteSet, settings: Settings, services: string[]): RouteDefinition[] {
  if (!settings['discovery.locator.enabled']) return []
  const isIncluded = parseIncludeExpression(settings['discovery.locator.include-expression'])
  return (services === ANY_SERVICE ? services : services.filter(isIncluded)).map((service) => {
    const serviceId = settings['discovery.locator.lower-case-service-id'] ? service.toLowerCase() : service
    const evaluated = (calls: FactoryCall[], defaults: FactoryCall[]): FactoryCall[] =>
      (calls.length > 0 ? calls : defaults).map(({ name, args }) => ({
        name,
        args: Object.fromEntries(
          Object.entries(args).map(([key, expression]) => [key, evaluate(expression, serviceId)]),
        ),
      }))
    return {
      id: settings['discovery.locator.route-id-prefix'] + service,
      uri: evaluate(settings['discovery.locator.url-expression'], service),
      order: 0,
      enabled: true,
      predicates: evaluated(locator.predicates, DEFAULT_PREDICATES),
      filters: evaluated(locator.filters, DEFAULT_FILTERS),
      metadata: locator.metadata ?? {},
    }
  })
}

/** The part of SpEL that locators use: `'/services/' + serviceId.toLowerCase() + '/**'`. */
function evaluate(expression: string, serviceId: string): string {
  const scanner = new Scanner(expression)
  let result = ''
  for (let term = scanner.match(TERM); term; term = scanner.match(TERM)) {
    let value = term[3] ? serviceId : (term[2] ?? term[1]?.replaceAll("''", "'") ?? '')
    for (let method = scanner.match(METHOD); method && value.length < 1000; method = scanner.match(METHOD)) {
      const [, name, from = '', to = ''] = method
      value =
        name === 'replace'
          ? value.split(from).join(to)
          : name === 'toLowerCase'
            ? value.toLowerCase()
            : value.toUpperCase()
    }
    result += value
    const join = scanner.match(JOIN)
    if (!join) break
    if (join[1] === '') return result
  }
  throw new DefinitionError(
    `The discovery locator cannot evaluate ${expression}. It knows 'text', serviceId, +, toLowerCase(), toUpperCase() and replace()`,
  )
}
