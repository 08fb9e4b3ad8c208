import * as z from 'zod'
import { MAX_NAME_LENGTH } from '../rules/fields.ts'

export const MAX_CALLS = 20_000

const MAX_SPAN_MS = 366 * 86_400_000

const name = z.string().max(MAX_NAME_LENGTH)
const fields = z.record(name, z.string().max(8192)).default({})
const rules = z.array(z.unknown()).optional()

const SimulatedCall = z.object({
  /** Milliseconds after `startMs`. */
  at: z.int().min(0).max(MAX_SPAN_MS),
  resource: name,
  origin: name.default(''),
  entrance: name.default('sentinel_default_context'),
  entryType: z.enum(['IN', 'OUT']).default('OUT'),
  count: z.int().min(0).max(1e9).default(1),
  args: z.array(z.unknown()).max(255).optional(),
  request: z
    .object({
      ip: name.optional(),
      user: name.optional(),
      merchant: name.optional(),
      client: name.optional(),
      headers: fields,
      query: fields,
      cookies: fields,
    })
    .optional(),
  /** How long the call runs once it is admitted and has waited. */
  rt: z.int().min(0).max(MAX_SPAN_MS).default(0),
  error: z.boolean().default(false),
})
export type SimulatedCall = z.infer<typeof SimulatedCall>

export const Simulation = z.object({
  startMs: z.int().min(0).max(8e15).optional(),
  rules: z.strictObject({
    flow: rules,
    degrade: rules,
    paramFlow: rules,
    authority: rules,
    system: rules,
    gateway: rules,
  }),
  calls: z
    .array(z.unknown())
    .max(MAX_CALLS)
    .pipe(z.array(SimulatedCall))
    .superRefine((calls, context) => {
      const index = calls.findIndex((call, at) => call.at < (calls[at - 1]?.at ?? 0))
      if (index !== -1)
        context.addIssue({ code: 'custom', path: [index, 'at'], message: 'Is earlier than the call before it' })
    }),
})
export type Simulation = z.infer<typeof Simulation>
