import * as z from 'zod'
import { STRATEGY_NAMES } from '../balancing/strategy-names.ts'
import { PatternError } from '../formats/regex/scanner.ts'
import { SegmentPattern } from '../formats/regex/segment-pattern.ts'
import { duration, integer, oneOf } from '../formats/spring/values.ts'
import { bindArguments, describeCall } from './arguments.ts'
import { CorsPolicy } from './cors.ts'
import type { FactoryCall, RouteDefinition, RouteSet } from './definition.ts'
import type { CorsMapping, Route } from './exchange.ts'
import type { BuildContext, Factory } from './factory.ts'
import { jwtAuth } from './filters/jwt-auth.ts'
import { locatorRoutes } from './locator.ts'
import { FILTERS, filterFactory, GLOBAL_FILTERS, predicateFactory } from './registry.ts'
import { type Secrets, SetSecrets } from './secrets.ts'
import { below, bindSettings, Settings } from './settings.ts'
import { DefinitionError, parseTarget } from './target.ts'

/** What a complaint is about: a route, one of its predicates or filters, a CORS mapping, or else the whole set. */
export interface Place {
  route?: RouteDefinition
  part?: object
}

export type Complain = (severity: 'error' | 'warning', message: string, place: Place) => void

const Metadata = z.object({
  'response-timeout': duration.optional(),
  'connect-timeout': duration.optional(),
  'balancer.rule': oneOf(...STRATEGY_NAMES).optional(),
  'balancer.retries': integer(0, 10).optional(),
})

const ANY_SITE_WARNING =
  "CORS: with allowCredentials for any origin, every site can call these routes with the upstream's cookies. " +
  "Breakwater's own cookie is ignored on such calls. List the origins that you mean"

/** Builds the routes of a set, and those that its discovery locator gives `services`. It complains, and never throws. */
export function buildRoutes(set: RouteSet, services: string[], complain: Complain, secrets?: Secrets): Route[] {
  const builder = new SetBuilder(set, complain, new SetSecrets(set.secrets, secrets))
  const located = builder.attempt({ part: set.locator }, () => locatorRoutes(set, builder.settings, services)) ?? []
  return [...set.routes, ...located].map((definition, at) => builder.route(definition, at >= set.routes.length))
}

class SetBuilder {
  readonly settings: Settings
  readonly #set: RouteSet
  readonly #complain: Complain
  readonly #secrets: SetSecrets
  readonly #cors: CorsMapping[]
  readonly #weights = new Map<string, { total: number }>()
  readonly #isBroken: boolean
  #failures = 0

  constructor(set: RouteSet, complain: Complain, secrets: SetSecrets) {
    this.#set = set
    this.#secrets = secrets
    this.#complain = complain
    this.settings = this.attempt({}, () => bindSettings(Settings, set.settings)) ?? bindSettings(Settings, {})
    this.#cors = set.cors.flatMap((mapping) => {
      const build = (): CorsMapping => ({
        path: new SegmentPattern(mapping.pattern, '/'),
        policy: this.#corsPolicy(mapping.settings, { part: mapping }),
      })
      return this.attempt({ part: mapping }, build) ?? []
    })
    this.#isBroken = this.#failures > 0
  }

  attempt<Result>(place: Place, work: () => Result, prefix = ''): Result | undefined {
    try {
      return work()
    } catch (error) {
      if (!(error instanceof DefinitionError || error instanceof PatternError)) throw error
      this.#failures++
      this.#complain('error', prefix + error.message, place)
      return undefined
    }
  }

  route(definition: RouteDefinition, isLocated: boolean): Route {
    const { settings } = this
    const { id, uri, metadata } = definition
    const place = { route: definition }
    const failuresBefore = this.#failures
    const variables = new Map<string, boolean>()
    const checks = [...this.#set.defaultFilters, ...definition.filters].flatMap(({ name }) => {
      const factory = FILTERS.get(name)
      return factory?.authenticates ? factory : []
    })
    const isAuthenticated = checks.length > 0

    const build = <Product>(factory: Factory<z.ZodObject, Product>, call: FactoryCall, position: number): Product =>
      this.#secrets.use(Object.values(call.args), (fill, filling) => {
        const isKept = filling !== 'asterisks'
        const context: BuildContext = {
          set: this.#set,
          routeId: id,
          position,
          settings,
          variables: isKept ? variables : new Map(variables),
          isAuthenticated,
          secrets: this.#secrets.values,
          // A route that is switched off must take no share of its group.
          weights: definition.enabled && isKept ? this.#weights : new Map(),
          warn: (message) => {
            if (filling !== 'secrets') this.#complain('warning', `${call.name}: ${message}`, { ...place, part: call })
          },
        }
        const args = Object.fromEntries(Object.entries(call.args).map(([key, value]) => [key, fill(value)]))
        return factory.build(bindArguments(factory, { ...call, args }, context), context)
      })
    const each = <Part>(call: FactoryCall, work: () => Part): Part[] =>
      this.attempt({ ...place, part: call }, () => [work()], `${call.name}: `) ?? []

    const target = this.attempt(place, () => this.#secrets.use([uri], (fill) => parseTarget(fill(uri)))) ?? {
      kind: 'none',
    }
    const predicates = definition.predicates.flatMap((call, position) =>
      each(call, () => ({ text: describeCall(call), test: build(predicateFactory(call.name), call, position) })),
    )
    // Spring numbers both lists from 1 and sorts them together, so they interleave, defaults first.
    const filters = [...this.#set.defaultFilters.entries(), ...definition.filters.entries()].flatMap(
      ([index, call], position) =>
        each(call, () => {
          const factory = filterFactory(call.name)
          return { text: describeCall(call), order: factory.order ?? index + 1, filter: build(factory, call, position) }
        }),
    )
    const own = this.attempt(place, () => bindSettings(Metadata, metadata, 'metadata.'))
    const ownCors = below(metadata, 'cors')
    const policy =
      Object.keys(ownCors).length > 0 ? this.attempt(place, () => this.#corsPolicy(ownCors, place)) : undefined
    const positive = (ms: number | undefined): number | undefined => (ms !== undefined && ms > 0 ? ms : undefined)

    return {
      id,
      set: this.#set.name,
      definition,
      settings,
      target,
      predicates,
      filters: [...GLOBAL_FILTERS.map((global) => ({ ...global, text: global.name })), ...filters].sort(
        (a, b) => a.order - b.order,
      ),
      cors: policy ? [{ policy }] : this.#cors,
      responseTimeoutMs: positive(own?.['response-timeout'] ?? settings['httpclient.response-timeout']),
      connectTimeoutMs: positive(own?.['connect-timeout'] ?? settings['httpclient.connect-timeout']),
      balancing: { balancer: own?.['balancer.rule'], retries: own?.['balancer.retries'] },
      authenticates: isAuthenticated,
      isForOutsideTokens: isAuthenticated && checks.every(({ name }) => name === jwtAuth.name),
      isLocated,
      isBroken: this.#isBroken || this.#failures > failuresBefore,
    }
  }

  #corsPolicy(settings: Record<string, string>, place: Place): CorsPolicy {
    const policy = new CorsPolicy(settings)
    if (policy.trustsAnySite) this.#complain('warning', ANY_SITE_WARNING, place)
    return policy
  }
}
