import { type SQL, sql } from 'drizzle-orm'

/** A list as one bound parameter, since a statement may bind only 100. For `inArray`. */
export function oneOf(values: readonly (string | number)[]): SQL {
  return sql`(select value from json_each(${JSON.stringify(values)}))`
}

/** Sorts before every version 7 UUID of that time or later, and after every earlier one. */
export function firstIdAt(at: number): string {
  return Math.max(0, at).toString(16).padStart(12, '0').replace(/^.{8}/, '$&-')
}
