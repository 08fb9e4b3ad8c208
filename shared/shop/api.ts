import { OpenAPIHono } from '@hono/zod-openapi'
import type { Context, Env } from 'hono'
import * as z from 'zod'
import { readJson } from '../http/body.ts'
import { parseFields } from '../http/fields.ts'

export interface Operation<Query, Body, Answer> {
  method: 'get' | 'post' | 'put' | 'patch' | 'delete'
  /** With `{name}` for each parameter. */
  path: string
  summary: string
  query?: z.ZodObject & z.ZodType<Query>
  headers?: z.ZodObject
  body?: z.ZodType<Body>
  /** What the document shows as the body, where that differs from what is checked first. */
  documentedBody?: z.ZodType
  /** Also decides what is sent: a field that it does not have is left out. */
  answer?: z.ZodType<Answer>
  status?: 200 | 201
}

type Handler<E extends Env, Query, Body, Answer> = (
  c: Context<E>,
  input: { query: Query; body: Body; params: Record<string, string> },
) => Promise<Answer>

/** A JSON API whose operations are checked by, and documented from, the same zod schemas. */
export class Api<E extends Env> {
  readonly router = new OpenAPIHono<E>()
  readonly #tag: string

  constructor(tag: string) {
    this.#tag = tag
  }

  on<Query, Body, Answer = void>(
    operation: Operation<Query, Body, Answer>,
    handle: Handler<E, Query, Body, NoInfer<Answer>>,
  ): this {
    const { method, path, query, body, answer, status = 200 } = operation
    this.#document(operation)
    this.router.on(method.toUpperCase(), path.replace(/\{(\w+)\}/g, ':$1'), async (c) => {
      const result = await handle(c, {
        params: c.req.param(),
        query: (query && parseFields(query, withoutBlanks(c.req.query()))) as Query,
        body: (body && parseFields(body, await readJson(c.req.raw))) as Body,
      })
      return answer ? c.json(answer.parse(result) as object, status) : c.body(null, 204)
    })
    return this
  }

  #document({
    method,
    path,
    summary,
    query,
    headers,
    body,
    documentedBody = body,
    answer,
    status = 200,
  }: Operation<unknown, unknown, unknown>): void {
    const names = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => [name, z.string()])
    const content = (schema: z.ZodType): { content: Record<string, { schema: z.ZodType }> } => ({
      content: { 'application/json': { schema } },
    })
    this.router.openAPIRegistry.registerPath({
      method,
      path,
      summary,
      tags: [this.#tag],
      request: {
        params: z.object(Object.fromEntries(names)),
        query,
        headers,
        body: documentedBody && { required: true, ...content(documentedBody) },
      },
      responses: answer ? { [status]: { description: 'Done', ...content(answer) } } : { 204: { description: 'Done' } },
    })
  }
}

/** A filter form sends its empty fields too. */
export function withoutBlanks(query: Record<string, string | undefined>): Record<string, string | undefined> {
  return Object.fromEntries(Object.entries(query).filter(([, value]) => value !== ''))
}
