import type * as z from 'zod'
import { looseName } from './property-tree.ts'

export type Binding<Value> = ({ value: Value; errors?: undefined } | { errors: FieldMessage[] }) & {
  /** The names that the schema has no field for. */
  unknown: string[]
}

export interface FieldMessage {
  field: string
  message: string
}

/**
 * Binds dotted names to a flat schema as Spring would: names match loosely, `methods.0` and `methods.1` make a
 * list, and an empty value is no value, unless the field takes any text or is a list.
 */
export function bind<Schema extends z.ZodObject>(
  schema: Schema,
  entries: Iterable<readonly [name: string, value: string | string[]]>,
): Binding<z.output<Schema>> {
  const fields = new Map(Object.keys(schema.shape).map((field) => [looseName(field), field]))
  const input = new Map<string, string | string[]>()
  const unknown: string[] = []
  for (const [name, value] of entries) {
    const [, listName, index] = /^(.*)(?:\.(\d+)|\[\d+\])$/.exec(name) ?? []
    const field = fields.get(looseName(listName ?? name))
    if (field === undefined) unknown.push(name)
    else if (listName !== undefined)
      input.set(field, [...(index === '0' ? [] : [input.get(field) ?? []].flat()), ...[value].flat()])
    else if (value !== '' || canBeEmpty(schema.shape[field])) input.set(field, value)
  }

  const result = schema.safeParse(Object.fromEntries(input))
  if (result.success) return { value: result.data, unknown }
  return {
    errors: result.error.issues.map(({ path, message }) => ({ field: String(path[0] ?? ''), message })),
    unknown,
  }
}

function canBeEmpty(field: z.ZodType): boolean {
  const { data } = field.safeParse('')
  return data === '' || Array.isArray(data)
}
