import type * as z from 'zod'
import { Problem, type ProblemCode } from './problem.ts'

const MAX_REPORTED = 20

export interface FieldError {
  field: string
  message: string
}

/** `['items', 0, 'quantity']` reads `items[0].quantity`. */
export function fieldName(path: readonly PropertyKey[]): string {
  return path
    .map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`))
    .join('')
    .replace(/^\./, '')
}

export function fieldErrors(error: z.ZodError): FieldError[] {
  return error.issues.slice(0, MAX_REPORTED).map((issue) => ({ field: fieldName(issue.path), message: issue.message }))
}

export function invalidFields(errors: FieldError[]): Problem {
  const detail = errors.map(({ field, message }) => `${field || 'body'}: ${message}`).join('; ')
  return new Problem('invalid_fields', detail, { members: { errors } })
}

export function parseFields<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input)
  if (!result.success) throw invalidFields(fieldErrors(result.error))
  return result.data
}

/** A conflict that one field is the cause of, so that a form can show it beside that field. */
export function fieldProblem(code: ProblemCode, field: string, message: string): Problem {
  return new Problem(code, `${field}: ${message}`, { members: { errors: [{ field, message }] } })
}
