import * as z from 'zod'
import { PatternError } from '../formats/regex/scanner.ts'
import { SegmentPattern } from '../formats/regex/segment-pattern.ts'
import { duration } from '../formats/spring/values.ts'
import { bindArguments, describeCall } from './arguments.ts'
import { CorsPolicy } from './cors.ts'
import type { FactoryCall, RouteDefinition, RouteSet } from './definition.ts'
import type { CorsMapping, Route } from './exchange.ts'
import type { BuildContext, Factory } from './factory.ts'
import { locatorRoutes } from './locator.ts'
import { FILTERS, filterFactory, GLOBAL_FILTERS, predicateFactory } from './registry.ts'
import { below, bindSettings, Settings } from './settings.ts'
import { DefinitionError, parseTarget } from './target.ts'

/** What a complaint is about: a route, one of its predicates or filters, a CORS mapping, or else the whole set. */
export interface Place {
  route?: RouteDefinition
  part?: object
}

export type Complain = (severity: 'error' | 'warning', message: string, place: Place) => void

const Timeouts = z.object({ 'response-timeout': duration.optional(), 'connect-timeout': duration.optional() })

/** Builds the routes of a set, and those that its discovery locator gives `services`. It complains, and never throws. */
export function buildRoutes(set: RouteSet, services: string[], complain: Complain): Route[] {
  const builder = new SetBuilder(set, complain)
  const located = builder.attempt({ part: set.locator }, () => locatorRoutes(set, builder.settings, services)) ?? []
  return [...set.routes, ...located].map((definition, at) => builder.route(definition, at >= set.routes.length))
}

class SetBuilder {
  readonly settings: Settings
  readonly #set: RouteSet
  readonly #complain: Complain
  readonly #cors: CorsMapping[]
  readonly #weights = new Map<string, { total: number }>()
  readonly #isBroken: boolean
  #failures = 0

  constructor(set: RouteSet, complain: Complain) {
    this.#set = set
    this.#complain = complain
    this.settings = this.attempt({}, () => bindSettings(Settings, set.settings)) ?? bindSettings(Settings, {})
    this.#cors = set.cors.flatMap((mapping) => {
      const build = (): CorsMapping => ({
        path: new SegmentPattern(mapping.pattern, '/'),
        policy: new CorsPolicy(mapping.settings),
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
    const isAuthenticated = [...this.#set.defaultFilters, ...definition.filters].some(
      ({ name }) => FILTERS.get(name)?.authenticates,
    )

    const build = <Product>(factory: Factory<z.ZodObject, Product>, call: FactoryCall, position: number): Product => {
      const context: BuildContext = {
        set: this.#set,
        routeId: id,
        position,
        settings,
        variables,
        isAuthenticated,
        // A route that is switched off must take no share of its group.
        weights: definition.enabled ? this.#weights : new Map(),
        warn: (message) => this.#complain('warning', `${call.name}: ${message}`, { ...place, part: call }),
      }
      return factory.build(bindArguments(factory, call, context), context)
    }
    const each = <Part>(call: FactoryCall, work: () => Part): Part[] =>
      this.attempt({ ...place, part: call }, () => [work()], `${call.name}: `) ?? []

    const target = this.attempt(place, () => parseTarget(uri)) ?? { kind: 'none' }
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
    const timeouts = this.attempt(place, () => bindSettings(Timeouts, metadata, 'metadata.'))
    const ownCors = below(metadata, 'cors')
    const policy = Object.keys(ownCors).length > 0 ? this.attempt(place, () => new CorsPolicy(ownCors)) : undefined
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
      responseTimeoutMs: positive(timeouts?.['response-timeout'] ?? settings['httpclient.response-timeout']),
      connectTimeoutMs: positive(timeouts?.['connect-timeout'] ?? settings['httpclient.connect-timeout']),
      authenticates: isAuthenticated,
      isLocated,
      isBroken: this.#isBroken || this.#failures > failuresBefore,
    }
  }
}
