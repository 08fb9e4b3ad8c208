import * as z from 'zod'
import { bind } from '../formats/spring/bind.ts'
import { boolean, dataSize, duration, integer, list, text } from '../formats/spring/values.ts'
import { DefinitionError } from './target.ts'
import { headerName, headerValue, regex, status } from './values.ts'

export const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'transfer-encoding',
  'te',
  'trailer',
  'upgrade',
  'proxy-authorization',
  'proxy-authenticate',
  'x-application-context',
]

const on = boolean.default(true)
const off = boolean.default(false)

/** The settings under the gateway's prefix that we act on, by Spring's names. */
export const GatewayProperties = z.object({
  'httpclient.connect-timeout': duration.optional(),
  'httpclient.response-timeout': duration.optional(),
  'loadbalancer.use404': off,
  'predicate.host.include-port': on,
  'set-status.original-status-header-name': headerName.optional(),

  'trusted-proxies': regex.optional(),
  'forwarded.enabled': on,
  'x-forwarded.enabled': on,
  'x-forwarded.for-enabled': on,
  'x-forwarded.for-append': on,
  'x-forwarded.host-enabled': on,
  'x-forwarded.host-append': on,
  'x-forwarded.port-enabled': on,
  'x-forwarded.port-append': on,
  'x-forwarded.proto-enabled': on,
  'x-forwarded.proto-append': on,
  'x-forwarded.prefix-enabled': on,
  'x-forwarded.prefix-append': on,
  'filter.remove-hop-by-hop.headers': list(headerName).default(HOP_BY_HOP),

  'filter.secure-headers.xss-protection-header': headerValue.optional(),
  'filter.secure-headers.strict-transport-security': headerValue.optional(),
  'filter.secure-headers.frame-options': headerValue.optional(),
  'filter.secure-headers.content-type-options': headerValue.optional(),
  'filter.secure-headers.referrer-policy': headerValue.optional(),
  'filter.secure-headers.content-security-policy': headerValue.optional(),
  'filter.secure-headers.download-options': headerValue.optional(),
  'filter.secure-headers.permitted-cross-domain-policies': headerValue.optional(),
  'filter.secure-headers.permissions-policy': headerValue.optional(),
  'filter.secure-headers.enable': list(headerName).default([]),
  'filter.secure-headers.disable': list(headerName).default([]),

  'filter.local-response-cache.time-to-live': duration.default(300_000),
  'filter.local-response-cache.size': dataSize.optional(),
  'filter.request-rate-limiter.deny-empty-key': on,
  'filter.request-rate-limiter.empty-key-status-code': status.default(403),
  'redis-rate-limiter.include-headers': on,

  'discovery.locator.enabled': off,
  'discovery.locator.lower-case-service-id': off,
  'discovery.locator.route-id-prefix': text.default('ReactiveCompositeDiscoveryClient_'),
  'discovery.locator.url-expression': text.default("'lb://'+serviceId"),
  'discovery.locator.include-expression': text.default('true'),
})

/** Those that stand elsewhere in the file. Resilience4j's are read by the CircuitBreaker filter. */
export const OuterProperties = z.object({
  'spring.webflux.base-path': text.default(''),
  'spring.webflux.apiversion.default': text.optional(),
  'spring.webflux.apiversion.use.header': headerName.optional(),
  'spring.webflux.apiversion.use.query-parameter': text.optional(),
  'spring.webflux.apiversion.use.path-segment': integer(0).optional(),
  'spring.webflux.apiversion.use.media-type-parameter.application/json': text.optional(),
  'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter': off,
})

const registryName = text.trim().max(128, 'must be at most 128 characters').optional()

/** Where the file's `lb://` services are registered. Empty means the default. */
export const DiscoveryProperties = z.object({
  'spring.cloud.nacos.discovery.namespace': registryName,
  'spring.cloud.nacos.discovery.group': registryName,
})

export const Settings = GatewayProperties.extend(OuterProperties.shape).extend(DiscoveryProperties.shape)
export type Settings = z.infer<typeof Settings>

/** Binds dotted settings, or throws a DefinitionError that names the ones that are wrong. */
export function bindSettings<Schema extends z.ZodObject>(
  schema: Schema,
  settings: Record<string, string>,
  prefix = '',
): z.output<Schema> {
  const binding = bind(schema, Object.entries(settings))
  if (!binding.errors) return binding.value
  throw new DefinitionError(binding.errors.map(({ field, message }) => `${prefix}${field} ${message}`).join('; '))
}

/** The settings below a prefix, without it. */
export function below(settings: Record<string, string>, prefix: string): Record<string, string> {
  const loose = (name: string): string => name.toLowerCase().replace(/[-_]/g, '')
  const depth = prefix.split('.').length
  return Object.fromEntries(
    Object.entries(settings).flatMap(([name, value]) =>
      loose(name).startsWith(`${loose(prefix)}.`) ? [[name.split('.').slice(depth).join('.'), value]] : [],
    ),
  )
}
