import { OpenAPIHono } from '@hono/zod-openapi'
import type { Env, MiddlewareHandler } from 'hono'
import type * as z from 'zod'
import { readJson } from '../http/body.ts'
import { fieldErrors, invalidFields } from '../http/fields.ts'

interface JsonContent<Schema> {
  description: string
  required: true
  content: { 'application/json': { schema: Schema } }
}

/** A router whose routes are declared with zod schemas, and whose refusals name the field. */
export function createApi<E extends Env>(): OpenAPIHono<E> {
  return new OpenAPIHono<E>({
    defaultHook: (result) => {
      if (!result.success) throw invalidFields(fieldErrors(result.error))
    },
  })
}

export function json<Schema extends z.ZodType>(schema: Schema, description: string): JsonContent<Schema> {
  return { description, required: true, content: { 'application/json': { schema } } }
}

/** Reads the body ahead of the validator, which would neither bound it nor say where it is malformed. */
export const jsonBody: MiddlewareHandler = async (c, next) => {
  const body = JSON.stringify(await readJson(c.req.raw))
  const headers = new Headers(c.req.raw.headers)
  headers.set('content-type', 'application/json')
  c.req.raw = new Request(c.req.url, { method: c.req.method, headers, body })
  await next()
}
