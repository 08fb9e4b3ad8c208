import { Hono } from 'hono'
import * as z from 'zod'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { hasScope, requireScope } from '#shared/identity/scopes.ts'
import { recordChange } from '../changes.ts'
import { MAX_CONFIGS_IN_NAMESPACE } from '../configs/hub.ts'
import { NamespaceStore } from '../configs/namespaces.ts'
import { Namespace } from '../names.ts'
import { tenantOf } from './config-key.ts'
import { type NacosApp, paramsOf } from './params.ts'

const name = z.string('Is required').max(128)
const namespaceDesc = z.string().max(500).default('')

const Creation = z.object({
  customNamespaceId: Namespace.prefault(() => crypto.randomUUID()),
  namespaceName: name,
  namespaceDesc,
})
const Update = z.object({ namespace: Namespace, namespaceShowName: name, namespaceDesc })
const Deletion = z.object({ namespaceId: Namespace })

export const namespaceRoutes = new Hono<NacosApp>()
  .use(async (c, next) => {
    await next()
    const verb = { POST: 'created', PUT: 'changed', DELETE: 'deleted' }[c.req.method]
    const { customNamespaceId, namespaceId, namespace, namespaceName } = c.var.params
    if (!verb || (await c.res.clone().text()) !== 'true') return
    await recordChange(c.env, {
      actor: principalOf(c.req.raw.headers)?.name ?? '',
      action: `namespace ${verb}`,
      subject: customNamespaceId || namespaceId || namespace || namespaceName || '',
    })
  })
  .get('/', async (c) => {
    const { operator } = c.var
    const data = (await new NamespaceStore(c.env.CONTROL_DB).list())
      .filter(
        ({ id, isDeclared }) =>
          isDeclared && (hasScope(operator, 'config', 'read', id) || hasScope(operator, 'registry', 'read', id)),
      )
      .map(({ id, name, description, configCount }) => ({
        namespace: tenantOf(id),
        namespaceShowName: name,
        namespaceDesc: description,
        quota: MAX_CONFIGS_IN_NAMESPACE,
        configCount,
        type: id === DEFAULT_NAMESPACE ? 0 : 2,
      }))
    return c.json({ code: 200, message: null, data })
  })
  .post('/', async (c) => {
    const { customNamespaceId: id, namespaceName: name, namespaceDesc: description } = paramsOf(c, Creation)
    requireScope(c.var.operator, 'config', 'write', id)
    return c.json(await new NamespaceStore(c.env.CONTROL_DB).create({ id, name, description }))
  })
  .put('/', async (c) => {
    const { namespace: id, namespaceShowName: name, namespaceDesc: description } = paramsOf(c, Update)
    requireScope(c.var.operator, 'config', 'write', id)
    return c.json(await new NamespaceStore(c.env.CONTROL_DB).update({ id, name, description }))
  })
  .delete('/', async (c) => {
    const { namespaceId: id } = paramsOf(c, Deletion)
    requireScope(c.var.operator, 'config', 'write', id)
    return c.json(await new NamespaceStore(c.env.CONTROL_DB).remove(id))
  })
