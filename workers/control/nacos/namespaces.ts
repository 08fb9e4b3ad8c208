import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { hasScope, requireScope } from '#shared/identity/scopes.ts'
import { recordChange } from '../changes.ts'
import { MAX_CONFIGS_IN_NAMESPACE } from '../configs/hub.ts'
import { NamespaceStore } from '../configs/namespaces.ts'
import { Namespace } from '../names.ts'
import { tenantOf } from './config-key.ts'
import { type NacosApp, paramsOf } from './params.ts'

const name = z.string('Is required').max(128)
const namespaceDesc = z.string().max(500).default('')

export const NamespaceLabels = z.object({ namespaceName: name, namespaceDesc })
export const NewNamespaceId = Namespace.prefault(() => crypto.randomUUID())

const Creation = NamespaceLabels.extend({ customNamespaceId: NewNamespaceId })
const Update = z.object({ namespace: Namespace, namespaceShowName: name, namespaceDesc })
const Deletion = z.object({ namespaceId: Namespace })

interface NamespaceRecord {
  namespace: string
  namespaceShowName: string
  namespaceDesc: string
  quota: number
  configCount: number
  type: number
}

export const namespaceRoutes = new Hono<NacosApp>()
  .get('/', async (c) => c.json({ code: 200, message: null, data: await listNamespaces(c) }))
  .post('/', async (c) => {
    const { customNamespaceId: id, namespaceName: name, namespaceDesc: description } = paramsOf(c, Creation)
    return c.json(await changeNamespace(c, 'created', id, (store) => store.create({ id, name, description })))
  })
  .put('/', async (c) => {
    const { namespace: id, namespaceShowName: name, namespaceDesc: description } = paramsOf(c, Update)
    return c.json(await changeNamespace(c, 'changed', id, (store) => store.update({ id, name, description })))
  })
  .delete('/', async (c) => {
    const { namespaceId: id } = paramsOf(c, Deletion)
    return c.json(await changeNamespace(c, 'deleted', id, (store) => store.remove(id)))
  })

export async function listNamespaces(c: Context<NacosApp>): Promise<NamespaceRecord[]> {
  const { operator } = c.var
  return (await new NamespaceStore(c.env.CONTROL_DB).list())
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
}

/** Makes a change if the caller may, and records it if it took place. */
export async function changeNamespace(
  c: Context<NacosApp>,
  verb: 'created' | 'changed' | 'deleted',
  id: string,
  change: (store: NamespaceStore) => Promise<boolean>,
): Promise<boolean> {
  const { name: actor } = requireScope(c.var.operator, 'config', 'write', id)
  const isDone = await change(new NamespaceStore(c.env.CONTROL_DB))
  if (isDone) await recordChange(c.env, { actor, action: `namespace ${verb}`, subject: id })
  return isDone
}
