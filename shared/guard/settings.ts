import * as z from 'zod'
import { parsed } from '../formats/spring/values.ts'
import { DEFAULT_SETTINGS } from './default-settings.ts'
import { name } from './rules/fields.ts'

const headerValue = z
  .string()
  .max(2000)
  .regex(/^[ -~]+$/, 'Must be printable ASCII')

const BlockResponse = z.discriminatedUnion('mode', [
  /** A page for browsers, and problem JSON for the rest. */
  z.strictObject({ mode: z.literal('auto') }),
  z.strictObject({ mode: z.literal('json') }),
  z.strictObject({ mode: z.literal('redirect'), url: headerValue }),
  z.strictObject({
    mode: z.literal('response'),
    status: z
      .int()
      .min(200)
      .max(599)
      .refine((status) => ![204, 205, 304].includes(status), 'Must be a status that can have a body')
      .default(429),
    contentType: headerValue.default('application/json'),
    body: z.string().max(65_536).default(''),
  }),
])
export type BlockResponse = z.infer<typeof BlockResponse>

const Failure = z.union([
  z.int().min(400).max(599).transform(String),
  parsed(
    'a status, 4xx, 5xx, unreachable or timeout',
    (text) => /^([45](xx|\d\d)|unreachable|timeout)$/.exec(text)?.[0],
  ),
])

/** How one application's guard behaves, apart from its rules. */
export const GuardSettings = z.strictObject({
  /** Sentinel's global switch. While it is off, every call passes unchecked. */
  enabled: z.boolean().default(DEFAULT_SETTINGS.enabled),
  /** How long a call waits for a rule's object before the rule is checked locally. */
  deadlineMs: z.int().min(10).max(10_000).default(DEFAULT_SETTINGS.deadlineMs),
  /** From this many busy isolates on, they reach the objects through relays. */
  relayFromIsolates: z.int().min(1).max(1_000_000).default(DEFAULT_SETTINGS.relayFromIsolates),
  /** Names the origin of callers who have no credential. Anyone can send it. */
  originHeader: z
    .string()
    .regex(/^[\w-]{1,100}$/, 'Must be a header name')
    .optional(),
  /** What an upstream does that the gateway's breakers count as an error. */
  errors: z.array(Failure).max(100).default(DEFAULT_SETTINGS.errors),
  blockResponse: BlockResponse.default(DEFAULT_SETTINGS.blockResponse),
  /** Breakers that an operator holds in one position, by resource. */
  forcedBreakers: z.record(name, z.enum(['open', 'closed'])).default({}),
  /** By route id, API group or resource. */
  blockResponses: z.record(name, BlockResponse).default({}),
})
export type GuardSettings = z.infer<typeof GuardSettings>
