import * as z from 'zod'
import { JavaPattern } from '../../formats/regex/java-pattern.ts'
import { PatternError } from '../../formats/regex/scanner.ts'

export const MAX_NAME_LENGTH = 512
export const MAX_WAIT_MS = 600_000
export const MAX_DURATION_SEC = 31 * 86_400

// Sentinel's JSON reader takes numbers and booleans in quotes, so files in use have them.
const unquoted = (value: unknown): unknown => {
  if (typeof value !== 'string') return value
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === 'true'
  return value.trim() === '' || Number.isNaN(Number(value)) ? value : Number(value)
}

export function decimal(min: number, max: number = 1e12): z.ZodType<number> {
  return z.preprocess(
    unquoted,
    z.number('Must be a number').min(min, `Must be at least ${min}`).max(max, `Must be at most ${max}`),
  )
}

export function whole(min: number, max: number = 2 ** 31 - 1): z.ZodType<number> {
  return decimal(min, max).refine(Number.isInteger, 'Must be a whole number')
}

export const flag = z.preprocess(unquoted, z.boolean('Must be true or false'))

export const text = z.string('Must be text').max(MAX_NAME_LENGTH, `Must be at most ${MAX_NAME_LENGTH} characters`)

export const name = text.refine((value) => value.trim() !== '', 'Must not be blank')

/** Breakwater's additions, which every kind of rule takes. */
export const extensions = {
  /** Counts what the rule would block, and blocks nothing. */
  shadow: flag.default(false),
  /** Refuses calls while the rule's object is out of reach, in place of checking them locally. */
  failClosed: flag.default(false),
}

export const resourceFields = {
  id: z.union([z.number(), z.string().max(64)]).optional(),
  resource: name,
  limitApp: text.default('').transform((value) => (value.trim() === '' ? 'default' : value)),
  regex: flag.default(false),
  ...extensions,
}

export function refuse(context: z.RefinementCtx, field: string, message: string): void {
  context.addIssue({ code: 'custom', path: [field], message })
}

/** Reports on `field` if `build` cannot compile its pattern. */
export function checkPattern(context: z.RefinementCtx, field: string, build: () => unknown): void {
  try {
    build()
  } catch (error) {
    if (!(error instanceof PatternError)) throw error
    refuse(context, field, error.message)
  }
}

export function checkResource(rule: { resource: string; regex: boolean }, context: z.RefinementCtx): void {
  if (rule.regex) checkPattern(context, 'resource', () => new JavaPattern(rule.resource))
}
