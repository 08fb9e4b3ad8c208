import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import { purposeOf } from '../configs/definition.ts'
import { MAX_BATCH_CONFIGS } from '../configs/limits.ts'
import type { Config, ConfigSummary } from '../configs/store.ts'
import { Namespace } from '../names.ts'
import { exportZip } from './archive.ts'
import { keyOf, tenantOf } from './config-key.ts'
import { importConfigs } from './import.ts'
import { type NacosApp, Paging, page, pageOf, paramsOf } from './params.ts'

const label = z.string().max(500).optional()

const Publication = z.object({
  content: z.string('Is required'),
  type: label,
  appName: label,
  desc: label,
  config_tags: label,
  configTags: label,
})
const Filter = z.object({ tenant: Namespace, group: label, dataId: label, appName: label, ids: z.string().optional() })

export const configRoutes = new Hono<NacosApp>()
  .get('/', async (c) => {
    const { params, configs } = c.var
    if (params.export === 'true' || params.exportV2 === 'true') return exportConfigs(c, params.exportV2 === 'true')
    if (params.search) return search(c, params.search === 'blur')

    const config = await configs.get(keyOf(c))
    if (!config) return c.text('config data not exist', 404)
    if (params.show === 'all') return c.json(recordOf(config))
    // Always plain text, whatever its type: a config must never be a page on our origin.
    return c.text(config.content, 200, {
      'content-md5': config.md5,
      'config-type': config.type,
      'x-content-type-options': 'nosniff',
    })
  })
  .post('/', async (c) => {
    if (c.var.params.import === 'true') return importConfigs(c)
    await publishConfig(c, keyOf(c))
    return c.text('true')
  })
  .delete('/', async (c) => {
    await removeConfig(c, keyOf(c))
    return c.text('true')
  })

export async function publishConfig(c: Context<NacosApp>, key: ConfigKey): Promise<void> {
  const { configs } = c.var
  const { desc: description, configTags, config_tags: tags = configTags, ...fields } = paramsOf(c, Publication)
  const casMd5 = c.req.header('casmd5') || undefined
  // Most clients send no type and none can send profiles, so they must not undo those that an operator gave it.
  const existing = casMd5 || !fields.type || purposeOf(key)?.kind === 'routes' ? await configs.get(key) : undefined
  // As in Nacos, a compare-and-set on a config that is missing creates it.
  await configs.publish({
    key,
    type: existing?.type,
    profile: existing?.profile ?? undefined,
    ...fields,
    description,
    tags,
    expectedMd5: casMd5 && (existing ? casMd5 : ''),
  })
}

/** As in Nacos, it succeeds for a config that is absent. */
export async function removeConfig(c: Context<NacosApp>, key: ConfigKey): Promise<void> {
  await c.var.configs.remove(key).catch((error: unknown) => {
    if (!(error instanceof Problem && error.code === 'not_found')) throw error
  })
}

async function search(c: Context<NacosApp>, isBlurred: boolean): Promise<Response> {
  const { pageNo, pageSize } = paramsOf(c, Paging)
  const paging = { pageNo, pageSize: Math.min(pageSize, MAX_BATCH_CONFIGS) }
  const found = await matching(c, isBlurred)
  return c.json(page(found.length, (await c.var.configs.open(pageOf(found, paging))).map(recordOf), paging))
}

async function exportConfigs(c: Context<NacosApp>, isV2: boolean): Promise<Response> {
  const name = `nacos_config_export_${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}.zip`
  return new Response(exportZip(await c.var.configs.open(await matching(c, true)), isV2), {
    headers: { 'content-type': 'application/zip', 'content-disposition': `attachment;filename=${name}` },
  })
}

async function matching(c: Context<NacosApp>, isBlurred: boolean): Promise<ConfigSummary[]> {
  const { tenant, ids, ...wanted } = paramsOf(c, Filter)
  const chosen = new Set(splitAtCommas(ids ?? '').map(Number))
  const fits = (value: string | null, pattern?: string): boolean =>
    !pattern || (isBlurred ? fitsWildcards(value ?? '', pattern) : value === pattern)
  return (await c.var.configs.list(tenant)).filter(
    ({ id, group, dataId, appName }) =>
      (chosen.size === 0 || chosen.has(id)) &&
      fits(group, wanted.group) &&
      fits(dataId, wanted.dataId) &&
      fits(appName, wanted.appName),
  )
}

function fitsWildcards(text: string, pattern: string): boolean {
  const [first = '', ...parts] = pattern.split('*')
  const last = parts.pop()
  if (last === undefined) return text === first
  let at = text.startsWith(first) ? first.length : -1
  for (const part of parts) if (at !== -1) at = text.includes(part, at) ? text.indexOf(part, at) + part.length : -1
  return at !== -1 && text.slice(at).endsWith(last)
}

function recordOf({
  id,
  namespace,
  group,
  dataId,
  content,
  md5,
  type,
  appName,
  description,
  tags,
  createdAt,
  updatedAt,
}: Config): object {
  return {
    id: `${id}`,
    dataId,
    group,
    tenant: tenantOf(namespace),
    content,
    md5,
    type,
    appName: appName ?? '',
    desc: description,
    configTags: tags,
    createTime: createdAt,
    modifyTime: updatedAt,
  }
}
