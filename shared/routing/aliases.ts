import * as z from 'zod'

const MAX_ALIASES = 200
const MAX_CALLS = 10

const written = z.string().trim().min(1).max(4096)
const scalar = z.union([z.string().max(4096), z.number(), z.boolean()])

const Call = z.union([
  written,
  z.strictObject({
    name: written,
    args: z.record(z.string(), z.union([scalar, z.array(scalar).max(100)])).default({}),
  }),
])
export type AliasCall = z.infer<typeof Call>

function byName<Value>(value: z.ZodType<Value>): z.ZodDefault<z.ZodType<Record<string, Value>>> {
  return z
    .record(z.string().regex(/^[\w.$-]{1,100}$/, 'Must be a name as route files spell it'), value)
    .refine((all) => Object.keys(all).length <= MAX_ALIASES, `There may be ${MAX_ALIASES}`)
    .default({})
}

const calls = z.union([Call, z.array(Call).max(MAX_CALLS)], {
  error: `Must be like "Name=values" or {"name", "args"}, or a list of up to ${MAX_CALLS} of those`,
})

/** What stands in for the names that a team's own Java code gave its route files. */
export const Aliases = z.strictObject({
  /** An empty list drops the filter. */
  filters: byName(calls),
  predicates: byName(calls),
  /** From a bean's name to a `key-resolver` of ours. */
  keyResolvers: byName(written),
  schemes: byName(z.enum(['lb', 'http', 'https'])),
})
export type Aliases = z.infer<typeof Aliases>
