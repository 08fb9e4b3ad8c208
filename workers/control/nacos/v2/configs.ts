import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { KeyPart, Namespace } from '../../names.ts'
import { tenantOf } from '../config-key.ts'
import { publishConfig, removeConfig } from '../configs.ts'
import { historyPage, historyRow, latestHistoryRow } from '../history.ts'
import { type NacosApp, paramsOf } from '../params.ts'
import { success } from '../result.ts'

const InNamespace = z.object({ namespaceId: Namespace })
const Key = InNamespace.extend({ group: KeyPart, dataId: KeyPart })

/** Ignoring one of these would change the config for all of its readers, or store what they cannot decrypt. */
const Unsupported = z.object({
  tag: z.never('Tagged configs are not supported').optional(),
  betaIps: z.never('Beta publishing is not supported').optional(),
  encryptedDataKey: z.never('Encrypted configs are not supported').optional(),
})

export const v2ConfigRoutes = new Hono<NacosApp>()
  .get('/config', async (c) => {
    const config = await c.var.configs.get(keyOf(c))
    if (!config) throw new Problem('not_found', 'config data not exist')
    return c.json(success(config.content))
  })
  .on(['POST', 'DELETE'], '/config', async (c) => {
    parseFields(Unsupported, { betaIps: c.req.header('betaips') || undefined, ...c.var.params })
    await (c.req.method === 'POST' ? publishConfig : removeConfig)(c, keyOf(c))
    return c.json(success(true))
  })
  .get('/history', async (c) => c.json(success(await historyRow(c, keyOf(c)))))
  .get('/history/list', async (c) => c.json(success(await historyPage(c, keyOf(c)))))
  .get('/history/previous', async (c) => c.json(success(await latestHistoryRow(c, keyOf(c)))))
  .get('/history/configs', async (c) => {
    const summaries = await c.var.configs.list(paramsOf(c, InNamespace).namespaceId)
    const rows = summaries.map(({ id, namespace, group, dataId, md5, type, appName, updatedAt }) => ({
      id: `${id}`,
      dataId,
      group,
      tenant: tenantOf(namespace),
      content: null,
      md5,
      type,
      appName: appName ?? '',
      lastModified: updatedAt,
    }))
    return c.json(success(rows))
  })

function keyOf(c: Context<NacosApp>): ConfigKey {
  const { namespaceId: namespace, group, dataId } = paramsOf(c, Key)
  return { namespace, group, dataId }
}
