import type { Context } from 'hono'
import type * as z from 'zod'
import { isObject } from '../text/json.ts'
import { fieldName, parseFields } from './fields.ts'

export const IGNORED_MEMBERS_HEADER = 'x-ignored-members'

const MAX_NAMED = 20
const MAX_NAME_LENGTH = 64

/** Like `parseFields`, for a body that may have members which the schema lacks. The answer names those. */
export function parseBody<Schema extends z.ZodType>(c: Context, schema: Schema, body: unknown): z.output<Schema> {
  const parsed = parseFields(schema, body)
  reportIgnored(c, droppedMembers(body, parsed))
  return parsed
}

export function reportIgnored(c: Context, names: string[]): void {
  if (names.length === 0) return
  const named = names.slice(0, MAX_NAMED).map((name) => inHeader(name.slice(0, MAX_NAME_LENGTH)))
  if (names.length > MAX_NAMED) named.push(`and ${names.length - MAX_NAMED} more`)
  c.header(IGNORED_MEMBERS_HEADER, named.join(', '), { append: true })
}

/** The places, at any depth, of the members that were sent and that parsing left out. */
export function droppedMembers(sent: unknown, parsed: unknown, path: PropertyKey[] = []): string[] {
  if (Array.isArray(sent) && Array.isArray(parsed))
    return sent.flatMap((item, index) => droppedMembers(item, parsed[index], [...path, index]))
  if (!isObject(sent) || !isObject(parsed)) return []
  return Object.entries(sent).flatMap(([name, value]) =>
    Object.hasOwn(parsed, name) ? droppedMembers(value, parsed[name], [...path, name]) : fieldName([...path, name]),
  )
}

function inHeader(name: string): string {
  return name.toWellFormed().replace(/[^\w.[\]$@-]+/g, encodeURIComponent) || '""'
}
