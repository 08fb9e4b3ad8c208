import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { variableNameOf } from '#shared/formats/spring/environment.ts'

export const MAX_VARIABLES = 500
export const MAX_VALUE_LENGTH = 8192

export const VariableName = z
  .string()
  .regex(
    /^[A-Za-z_][\w.-]{0,127}$/,
    'Must be up to 128 letters, digits, dots, hyphens or underscores, and start with no digit',
  )
  .transform(variableNameOf)

export const VariableInput = z.strictObject({
  // JSON written by hand has ports as numbers.
  value: z
    .union([z.string(), z.number(), z.boolean()], 'Must be text')
    .transform(String)
    .pipe(z.string().max(MAX_VALUE_LENGTH)),
  /** Without it, a secret stays one. */
  secret: z.boolean().optional(),
})
export type VariableInput = z.infer<typeof VariableInput>

/** By name. Null deletes one. */
export type VariableInputs = Record<string, VariableInput | null>

/** The `name` among a path's parameters or a form's fields. */
export function variableNameIn(fields: Record<string, unknown>): string {
  return parseFields(z.object({ name: VariableName }), fields).name
}
