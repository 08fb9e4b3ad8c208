import * as z from 'zod'
import { bareName, find, itemsOf, looseName, type Property } from './property-tree.ts'
import { boolean, splitAtCommas } from './values.ts'

type Schema = z.core.$ZodType | undefined

/** Converts text to what a schema expects, as far as it can. What it cannot convert is left for the schema to refuse. */
export function coerce(schema: Schema, written: string | string[] | undefined): unknown {
  const type = unwrap(schema)
  if (type instanceof z.ZodArray) return [written ?? []].flat().map((item) => coerce(type.element, item))
  const text = Array.isArray(written) ? written[0] : written
  if (type instanceof z.ZodNumber) return text?.trim() && !Number.isNaN(Number(text)) ? Number(text) : text
  return type instanceof z.ZodBoolean ? (boolean.safeParse(text).data ?? text) : text
}

/** A property in the shape of a schema: `auto-confirm` fills `autoConfirm`, and an empty value is no value. */
export function shapedBy(schema: Schema, node: Property | undefined, resolve: (text: string) => string): unknown {
  const type = unwrap(schema)
  const children = [...(node?.children.values() ?? [])]
  const text = node?.value ? resolve(node.value) : undefined

  if (type instanceof z.ZodObject && text === undefined) {
    // A group that is missing is read as empty, so that the defaults inside it apply.
    if (!node && z.safeParse(schema ?? type, undefined).success) return undefined
    const fields = Object.entries<Schema>(type.shape).map(([name, field]) => [
      name,
      shapedBy(field, node?.children.get(looseName(name)) ?? find(node, name), resolve),
    ])
    return Object.fromEntries(fields.filter(([, value]) => value !== undefined))
  }
  if (!node || children.length === 0) {
    if (type instanceof z.ZodArray && node) return coerce(type, splitAtCommas(text ?? ''))
    return text === undefined ? undefined : coerce(type, text)
  }
  const items = itemsOf(node)
  if (items.length === children.length && !(type instanceof z.ZodRecord)) {
    return items.map((item) => shapedBy(type instanceof z.ZodArray ? type.element : undefined, item, resolve))
  }
  return Object.fromEntries(
    children.map((child) => [
      bareName(child),
      shapedBy(type instanceof z.ZodRecord ? type.valueType : undefined, child, resolve),
    ]),
  )
}

/** What a schema takes as input, under any `optional`, `default` or `pipe`. */
function unwrap(schema: Schema): Schema {
  const definition = schema?._zod.def
  if (definition && 'innerType' in definition) return unwrap(definition.innerType as Schema)
  return definition && 'in' in definition ? unwrap(definition.in as Schema) : schema
}
