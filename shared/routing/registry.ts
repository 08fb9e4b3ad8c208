import { EXTENSIONS } from './extensions/installed.ts'
import type { FilterFactory, GlobalFilter, PredicateFactory } from './factory.ts'
import { apiKey } from './filters/api-key.ts'
import * as bodyFilters from './filters/body.ts'
import { circuitBreaker, fallbackHeaders, hystrix } from './filters/circuit-breaker.ts'
import { authenticate, requirePermission } from './filters/identity.ts'
import { jwtAuth } from './filters/jwt-auth.ts'
import { requestMirror } from './filters/mirror.ts'
import * as pathFilters from './filters/path.ts'
import * as queryFilters from './filters/query.ts'
import { requestRateLimiter } from './filters/rate-limiter.ts'
import * as requestHeaderFilters from './filters/request-headers.ts'
import { localResponseCache } from './filters/response-cache.ts'
import * as responseHeaderFilters from './filters/response-headers.ts'
import { retry } from './filters/retry.ts'
import { secureHeaders } from './filters/secure-headers.ts'
import * as statusFilters from './filters/status.ts'
import * as targetFilters from './filters/target.ts'
import * as tokenFilters from './filters/tokens.ts'
import * as addressPredicates from './predicates/address.ts'
import * as requestPredicates from './predicates/request.ts'
import * as timePredicates from './predicates/time.ts'
import { version } from './predicates/version.ts'
import { weight } from './predicates/weight.ts'
import { DefinitionError } from './target.ts'

export const PREDICATES = byName<PredicateFactory>([
  ...[requestPredicates, timePredicates, addressPredicates].flatMap(Object.values<PredicateFactory>),
  version,
  weight,
  ...EXTENSIONS.predicates,
])

export const FILTERS = byName<FilterFactory>([
  ...[
    bodyFilters,
    pathFilters,
    queryFilters,
    requestHeaderFilters,
    responseHeaderFilters,
    statusFilters,
    targetFilters,
    tokenFilters,
  ].flatMap(Object.values<FilterFactory>),
  apiKey,
  authenticate,
  circuitBreaker,
  fallbackHeaders,
  hystrix,
  jwtAuth,
  localResponseCache,
  requestMirror,
  requirePermission,
  requestRateLimiter,
  retry,
  secureHeaders,
  ...EXTENSIONS.filters,
])

export const GLOBAL_FILTERS: GlobalFilter[] = EXTENSIONS.globalFilters

const WRITE_AN_EXTENSION = 'If not, write it as an extension, and register it as docs/extensions.md describes'

const NEEDS_JAVA = 'It needs Java code'
const LEFT_OUT = new Map([
  ['ReadBody', NEEDS_JAVA],
  ['ModifyRequestBody', NEEDS_JAVA],
  ['ModifyResponseBody', NEEDS_JAVA],
  ['JsonToGrpc', 'It needs gRPC'],
])

export function predicateFactory(name: string): PredicateFactory {
  return PREDICATES.get(name) ?? missing('predicate', name, PREDICATES)
}

export function filterFactory(name: string): FilterFactory {
  return FILTERS.get(name) ?? missing('filter', name, FILTERS)
}

function missing(kind: 'filter' | 'predicate', name: string, known: Map<string, unknown>): never {
  const loose = (text: string): string => text.toLowerCase().replace(/[-_]|(gatewayfilter|routepredicate)factory$/g, '')
  const meant = [...known.keys()].find((candidate) => loose(candidate) === loose(name))
  if (meant) throw new DefinitionError(`There is no ${kind} of this name. It is spelt ${meant}`)
  const cause = LEFT_OUT.get(name) ?? `There is no ${kind} of this name`
  const example = JSON.stringify({ [`${kind}s`]: { [name]: exampleFor(kind, name) } })
  throw new DefinitionError(
    `${cause}. If ours can do its work, make it an alias, for example: PATCH /_admin/api/aliases ${example}. ${WRITE_AN_EXTENSION}`,
  )
}

function exampleFor(kind: 'filter' | 'predicate', name: string): string {
  if (kind === 'predicate') return 'Header=X-Tier, gold'
  return /auth|jwt|token|login|secur|bearer/i.test(name)
    ? 'JwtAuth=https://id.example.com'
    : 'SetRequestHeader=X-Channel, web'
}

/** A later factory replaces an earlier one of its name, so an extension can replace one of ours. */
function byName<Named extends { name: string }>(factories: Named[]): Map<string, Named> {
  return new Map(factories.map((factory) => [factory.name, factory]))
}
