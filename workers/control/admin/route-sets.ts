import { Hono } from 'hono'
import * as z from 'zod'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import { parseFields } from '#shared/http/fields.ts'
import { Problem } from '#shared/http/problem.ts'
import type { RouteSet } from '#shared/routing/definition.ts'
import { readRouteFile } from '#shared/routing/file/read-route-file.ts'
import { splitAtCommas } from '#shared/spring/values.ts'
import { routeSetSubject } from '../configs/definition.ts'
import { PLATFORM_FILE, snapshotOf } from '../configs/snapshots.ts'
import { ConfigStore } from '../configs/store.ts'
import type { AdminApp } from './context.ts'
import { commit, Name, publishUpload, type Reading } from './publishing.ts'

const Params = z.object({ set: Name })

export const routeSetApi = new Hono<AdminApp>()
  .get('/', async (c) => {
    const sets = await liveRouteSets(c.env)
    return c.json({ sets: sets.map(({ name, routes }) => ({ name, routes: routes.map((route) => route.id) })) })
  })
  .get('/:set', async (c) => {
    const { set: name } = parseFields(Params, c.req.param())
    const set = (await liveRouteSets(c.env)).find((candidate) => candidate.name === name)
    if (!set) throw new Problem('not_found', `There is no route set ${name}.`)
    const config = await new ConfigStore(c.env.CONTROL_DB).get(routeSetSubject(name).key)
    const { version = 0, type: format = 'yaml', content = PLATFORM_FILE } = config ?? {}
    return c.json({ routes: set.routes, problems: [], version, format, content })
  })
  .put('/:set', (c) => {
    const { set: name } = parseFields(Params, c.req.param())
    return publishUpload(c, {
      subject: routeSetSubject(name),
      empty: { routes: [] },
      read: (content, profile) => readRouteSet(c.env, name, content, profile),
    })
  })
  .delete('/:set', async (c) => {
    const version = await commit(c, routeSetSubject(parseFields(Params, c.req.param()).set))
    return c.json({ routes: [], problems: [], applied: true, version })
  })

export async function readRouteSet(env: ControlEnv, name: string, content: string, profile?: string): Promise<Reading> {
  const options = { name, profiles: splitAtCommas(profile ?? ''), neighbours: await liveRouteSets(env) }
  const { format, set, problems } = readRouteFile(content, options)
  return {
    listing: { routes: set.routes },
    problems,
    next: { type: format, content, profile, definition: { kind: 'routes', set } },
  }
}

async function liveRouteSets(env: ControlEnv): Promise<RouteSet[]> {
  return (await snapshotOf(env, GATEWAY_APP)).routeSets
}
