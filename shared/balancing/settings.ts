import * as z from 'zod'
import { RIBBON_RULES, STRATEGY_NAMES } from './strategy-names.ts'

export const StrategyName = z.enum(STRATEGY_NAMES)
export type StrategyName = z.infer<typeof StrategyName>

const ribbonRule = (value: unknown): unknown =>
  Object.entries(RIBBON_RULES).find(([rule]) => `.${value}`.endsWith(`.${rule}`))?.[1] ?? value

const name = z.string().min(1).max(128)

/** How one application calls one service. */
export const ServiceSettings = z.strictObject({
  /** Which is meant where a bound worker and a registered service have one name. Without it, the worker. */
  source: z.enum(['binding', 'registry']).optional(),
  namespace: name,
  group: name,
  /** A Ribbon rule's class name will do too. */
  balancer: z.preprocess(ribbonRule, StrategyName),
  /** At the gateway, what `consistent-hash` goes by. In code each call names its own. */
  hashKey: z
    .string()
    .regex(
      /^((ip|user|merchant|client|path|(header|query|cookie):[\w.-]+)(\||$))+$/,
      'Must be like ip, user|ip or header:X-Tenant',
    ),
  /** `zone-avoidance` stays in this zone while it is fit. */
  zone: name.optional(),
  /** `availability-filtering` skips an instance with this many of the isolate's calls in flight. */
  maxInFlight: z.int().min(1),
  /** Further attempts for a call that is safe to repeat. */
  retries: z.int().min(0).max(10),

  // The rest is for the service client. The gateway takes such things from its route files.
  url: z.url({ protocol: /^https?$/ }).optional(),
  /** For all attempts together. */
  timeoutMs: z.int().min(1).max(600_000),
  backoffMs: z.int().min(0).max(60_000),
  logLevel: z.enum(['none', 'basic', 'headers', 'full']),
  /** Whether large request bodies are gzipped over HTTP. The service has to expect it. */
  compression: z.boolean(),
})
export type ServiceSettings = z.infer<typeof ServiceSettings>

export const ClientSettings = z.strictObject({
  // A source is chosen by name, so that no default can turn calls away from every binding at once.
  default: ServiceSettings.omit({ source: true }).partial().default({}),
  services: z.record(name, ServiceSettings.partial()).default({}),
})
export type ClientSettings = z.infer<typeof ClientSettings>
