import { Hono } from 'hono'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import { Namespace } from '../../names.ts'
import { tenantOf } from '../config-key.ts'
import { changeNamespace, listNamespaces, NamespaceLabels, NewNamespaceId } from '../namespaces.ts'
import { type NacosApp, paramsOf } from '../params.ts'
import { success } from '../result.ts'

const Named = z.object({ namespaceId: Namespace })
const Creation = NamespaceLabels.extend({ namespaceId: NewNamespaceId })
const Update = NamespaceLabels.extend(Named.shape)

export const v2NamespaceRoutes = new Hono<NacosApp>()
  .get('/list', async (c) => c.json(success(await listNamespaces(c))))
  .get('/', async (c) => {
    const { namespaceId: id } = paramsOf(c, Named)
    const found = (await listNamespaces(c)).find(({ namespace }) => namespace === tenantOf(id))
    if (!found) throw new Problem('not_found', `There is no namespace ${id}.`, { cause: 'no_namespace' })
    return c.json(success(found))
  })
  .post('/', async (c) => {
    const { namespaceId: id, namespaceName: name, namespaceDesc: description } = paramsOf(c, Creation)
    if (!(await changeNamespace(c, 'created', id, (store) => store.create({ id, name, description }))))
      throw new Problem('name_taken', `The namespace ${id} already exists.`, { cause: 'namespace_exists' })
    return c.json(success(true))
  })
  .put('/', async (c) => {
    const { namespaceId: id, namespaceName: name, namespaceDesc: description } = paramsOf(c, Update)
    return c.json(success(await changeNamespace(c, 'changed', id, (store) => store.update({ id, name, description }))))
  })
  .delete('/', async (c) => {
    const { namespaceId: id } = paramsOf(c, Named)
    return c.json(success(await changeNamespace(c, 'deleted', id, (store) => store.remove(id))))
  })
