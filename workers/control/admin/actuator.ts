import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { readJson } from '#shared/http/body.ts'
import { parseFields } from '#shared/http/fields.ts'
import { Problem } from '#shared/http/problem.ts'
import { hasErrors } from '#shared/text/finding.ts'
import { routeSetSubject } from '../configs/definition.ts'
import { ConfigStore } from '../configs/store.ts'
import type { AdminApp } from './context.ts'
import { checkedReading, commit, MAX_FILE_BYTES, refusal } from './publishing.ts'
import { readRouteSet } from './route-sets.ts'

/** Routes that are added one by one are kept as a set like any other, so they are versioned and survive a restart. */
const ACTUATOR_SET = 'actuator'
const MAX_ATTEMPTS = 20

const PostedRoute = z.looseObject({ id: z.string().trim().min(1) })
type PostedRoute = z.infer<typeof PostedRoute>

/** The writing half of Spring's actuator. The gateway answers the reads from its own table. */
export const actuatorApi = new Hono<AdminApp>()
  .post('/routes/:id', async (c) => {
    const route = { ...parseFields(z.looseObject({}), await readJson(c.req.raw)), id: c.req.param('id') }
    await edit(c, (routes) => replacing(routes, [route]))
    return c.body(null, 201, { location: `/_admin/actuator/gateway/routes/${encodeURIComponent(route.id)}` })
  })
  .post('/routes', async (c) => {
    const posted = parseFields(z.array(PostedRoute), await readJson(c.req.raw, MAX_FILE_BYTES))
    await edit(c, (routes) => replacing(routes, posted))
    return c.body(null, 200)
  })
  .delete('/routes/:id', async (c) => {
    const id = c.req.param('id')
    await edit(c, (routes) => {
      if (!routes.some((route) => route.id === id))
        throw new Problem('not_found', `No route ${id} was added through the actuator.`)
      return routes.filter((route) => route.id !== id)
    })
    return c.body(null, 200)
  })
  // Changes are live without it.
  .post('/refresh', (c) => c.body(null, 200))

function replacing(routes: PostedRoute[], posted: PostedRoute[]): PostedRoute[] {
  return [...new Map([...routes, ...posted].map((route) => [route.id, route])).values()]
}

/** Reads the set, changes it and writes it back, again if someone else has written in between. */
async function edit(c: Context<AdminApp>, change: (routes: PostedRoute[]) => PostedRoute[]): Promise<void> {
  const subject = routeSetSubject(ACTUATOR_SET)
  const store = new ConfigStore(c.env.CONTROL_DB)
  for (let attempt = 1; ; attempt++) {
    const expectedMd5 = (await store.get(subject.key))?.md5 ?? ''
    const definition = await store.definitionOf(subject)
    const routes = change(definition?.kind === 'routes' ? definition.set.routes.map((route) => ({ ...route })) : [])
    const { problems, next } = await checkedReading(() =>
      readRouteSet(c.env, ACTUATOR_SET, JSON.stringify(routes, null, 2)),
    )
    // The lines are those of the stored set, which the caller never saw.
    if (!next || hasErrors(problems))
      throw refusal(
        problems.map(({ line: _line, ...problem }) => problem),
        {},
        400,
      )
    try {
      await commit(c, subject, next, expectedMd5)
      return
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !(error instanceof Problem && error.code === 'edit_conflict')) throw error
    }
  }
}
