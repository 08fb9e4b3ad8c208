import type { Context, Env } from 'hono'
import * as z from 'zod'
import { invalidFields, parseFields } from '../http/fields.ts'
import { type Page, pageSchema } from '../http/paging.ts'
import { Api } from './api.ts'
import type { ListQuery } from './listing.ts'

/** Records as one caller may see and change them. Another merchant's do not exist. */
export interface Store<Item, Input, Query> {
  list(query: Query): Promise<Page<Item>>
  get(id: string): Promise<Item>
  create(input: Input): Promise<Item>
  update(id: string, input: Input): Promise<Item>
  remove(id: string): Promise<void>
}

/** A kind of record that is created, listed, read, changed and deleted, over the API and on pages alike. */
export interface Collection<E extends Env, Item extends { id: string }, Input, Query extends ListQuery> {
  noun: string
  plural: string
  item: z.ZodType<Item>
  input: z.ZodObject & z.ZodType<Input>
  query: z.ZodObject & z.ZodType<Query>
  /** Fields that are written only when creating, and what to tell a caller who tries later. */
  readOnly?: Record<string, string>
  open(c: Context<E>): Store<Item, Input, Query>
}

export function defineCollection<E extends Env, Item extends { id: string }, Input, Query extends ListQuery>(
  collection: Collection<E, Item, Input, Query>,
): Collection<E, Item, Input, Query> {
  return collection
}

/** `extend` adds operations ahead of `/{id}`, which would otherwise take their paths. */
export function collectionApi<E extends Env, Item extends { id: string }, Input, Query extends ListQuery>(
  { noun, plural, item, input, query, readOnly = {}, open }: Collection<E, Item, Input, Query>,
  extend: (api: Api<E>) => void = () => {},
): Api<E>['router'] {
  const api = new Api<E>(plural)
  extend(api)
  const patch = { body: z.looseObject({}), documentedBody: z.object(input.shape).partial(), answer: item }
  return api
    .on(
      { method: 'get', path: '/', summary: `List ${plural}, newest first`, query, answer: pageSchema(item) },
      (c, { query }) => open(c).list(query),
    )
    .on(
      { method: 'post', path: '/', summary: `Create a ${noun}`, body: input, answer: item, status: 201 },
      async (c, { body }) => {
        const created = await open(c).create(body)
        c.header('location', `${c.req.path}/${created.id}`)
        return created
      },
    )
    .on({ method: 'get', path: '/{id}', summary: `Read a ${noun}`, answer: item }, (c, { params: { id = '' } }) =>
      open(c).get(id),
    )
    .on(
      { method: 'put', path: '/{id}', summary: `Replace a ${noun}`, body: input, answer: item },
      (c, { params: { id = '' }, body }) => open(c).update(id, body),
    )
    .on(
      { method: 'patch', path: '/{id}', summary: `Change some fields of a ${noun}`, ...patch },
      async (c, { params: { id = '' }, body }) => {
        const before: Record<string, unknown> = await open(c).get(id)
        const refused = Object.entries(readOnly).filter(([field]) => field in body && body[field] !== before[field])
        if (refused.length > 0) throw invalidFields(refused.map(([field, message]) => ({ field, message })))
        return open(c).update(id, parseFields(input, { ...before, ...body }))
      },
    )
    .on({ method: 'delete', path: '/{id}', summary: `Delete a ${noun}` }, (c, { params: { id = '' } }) =>
      open(c).remove(id),
    ).router
}
