import * as z from 'zod'
import { GATEWAY_CLIENT_ID } from '#shared/contracts/identity.ts'
import { ANONYMOUS } from '#shared/guard/http/origin.ts'

const DAY_SEC = 86_400

/** Origins that mean something else in a rule. */
const RESERVED = [ANONYMOUS, GATEWAY_CLIENT_ID, 'default', 'other']

/** Rules and route files list consumers with commas, and the origins of other providers' tokens have a colon. */
const ConsumerName = z
  .string()
  .trim()
  .regex(/^[^\p{C},:]{1,64}$/u, 'Must be up to 64 characters, without commas or colons')
  .refine((name) => !RESERVED.includes(name), 'Is an origin with a meaning of its own in rules')

const Quota = z.strictObject({
  requests: z.int().min(1).max(1_000_000_000),
  per: z.enum(['second', 'minute', 'hour', 'day']),
})

const moment = z
  .union(
    [z.int(), z.iso.datetime({ offset: true }), z.iso.date()],
    'Must be epoch milliseconds, or like 2030-01-31T12:00:00Z',
  )
  .transform((value) => new Date(value).getTime())
  .refine((at) => at > Date.now(), 'Must be in the future')

export const NewKey = z.strictObject({
  expiresAt: moment.nullish(),
  /** One that the partner has already. */
  key: z
    .string()
    .regex(/^[!-~]{16,256}$/, 'Must be 16 to 256 ASCII characters, without spaces')
    .nullish(),
})
export type NewKey = z.infer<typeof NewKey>

export const NewConsumer = NewKey.extend({ name: ConsumerName, quota: Quota.nullish() })
export type NewConsumer = z.infer<typeof NewConsumer>

export const Rotation = NewKey.extend({
  /** How much longer the consumer's other keys work. */
  overlapSec: z
    .int()
    .min(0)
    .max(365 * DAY_SEC)
    .default(DAY_SEC),
})
export type Rotation = z.infer<typeof Rotation>

export const ConsumerChange = z.strictObject({ quota: Quota.nullable() })
