import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import type { Connection } from './connection.ts'

export interface Caller {
  connection: Connection
  token: string
}

export interface Handler {
  /** The type of the answer, whether it succeeds or not. */
  answer: string
  /** Members that a client needs even in a failure. */
  always?: object
  run(body: unknown, caller: Caller): Promise<object>
}

export function handler<Schema extends z.ZodType>(
  answer: string,
  schema: Schema,
  run: (request: z.output<Schema>, caller: Caller) => Promise<object>,
  always?: object,
): Handler {
  return { answer, always, run: async (body, caller) => run(parseFields(schema, body), caller) }
}

/** Depending on its language, a client leaves an unset member out, or sends null or an empty string. */
export function unsetAs<Value>(schema: z.ZodType<Value>, fallback: Value): z.ZodType<Value> {
  return z.preprocess((value) => ((value ?? '') === '' ? fallback : value), schema)
}

/** Breakwater checks names. This only keeps what the bridge holds and sends on small. */
export const name = z.string('Is required').max(1000)
export const optionalName = unsetAs(name, '')
