import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { ConfigStore, md5Of, type Revision } from '../configs/store.ts'
import { keyOf, tenantOf } from './config-key.ts'
import { type NacosApp, number, Paging, page, paramsOf } from './params.ts'

const MAX_PAGE_SIZE = 500
const OPERATIONS = { create: 'I', update: 'U', delete: 'D' }

export const historyRoutes = new Hono<NacosApp>()
  .get('/', async (c) => c.json(await (c.var.params.search ? historyPage : historyRow)(c, keyOf(c))))
  .get('/previous', async (c) => c.json(await latestHistoryRow(c, keyOf(c))))

export async function historyPage(c: Context<NacosApp>, key: ConfigKey): Promise<object> {
  const { configs } = c.var
  const { pageNo, pageSize: asked } = paramsOf(c, Paging)
  const pageSize = Math.min(asked, MAX_PAGE_SIZE)
  const [total, rows] = await Promise.all([
    configs.countHistory(key),
    configs.history(key, { limit: pageSize, offset: (pageNo - 1) * pageSize }),
  ])
  return page(
    total,
    rows.map((row) => rowOf(row, null)),
    { pageNo, pageSize },
  )
}

export async function historyRow(c: Context<NacosApp>, key: ConfigKey): Promise<object> {
  return withContent(c, await c.var.configs.revision(key, { id: paramsOf(c, z.object({ nid: number })).nid }))
}

export async function latestHistoryRow(c: Context<NacosApp>, key: ConfigKey): Promise<object> {
  const [latest] = await c.var.configs.history(key, { limit: 1 })
  if (!latest) throw new Problem('not_found', 'This config has no history.')
  return withContent(c, await c.var.configs.revision(key, latest))
}

/** Nacos keeps, for an update or a delete, the content from before it. That may be past its retention. */
async function withContent(c: Context<NacosApp>, revision: Revision): Promise<object> {
  if (revision.operation === 'create') return rowOf(revision, revision.content)
  const earlier = await new ConfigStore(c.env.CONTROL_DB).revision(revision, { version: revision.version - 1 })
  return rowOf(revision, earlier?.content ?? null)
}

/** As in Nacos, the rows of a list come without their content. */
function rowOf(
  { id, namespace, group, dataId, author, operation, createdAt }: Omit<Revision, 'content'>,
  content: string | null,
): object {
  const time = new Date(createdAt).toISOString()
  return {
    id: `${id}`,
    lastId: -1,
    dataId,
    group,
    tenant: tenantOf(namespace),
    appName: '',
    md5: content && md5Of(content),
    content,
    srcIp: '',
    srcUser: author,
    opType: OPERATIONS[operation],
    createdTime: time,
    lastModifiedTime: time,
  }
}
