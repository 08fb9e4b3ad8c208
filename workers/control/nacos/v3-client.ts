import { Hono } from 'hono'
import * as z from 'zod'
import { KeyPart, Namespace } from '../names.ts'
import { instanceIdOf } from '../registry/instance.ts'
import { addressOf, deregisterInstance, listInstances, registerInstance } from './instances.ts'
import { serviceOf } from './naming.ts'
import { flag, type NacosApp, paramsOf } from './params.ts'
import { failure, success, successAfter } from './result.ts'

const Key = z.object({ namespaceId: Namespace, groupName: KeyPart, dataId: KeyPart })
const Kind = z.object({ heartBeat: flag.default(false) })

/** As in Nacos, a config or an instance that is absent gets the status 200, and a code that says so. */
export const v3ClientRoutes = new Hono<NacosApp>()
  .get('/cs/config', async (c) => {
    const { namespaceId: namespace, groupName: group, dataId } = paramsOf(c, Key)
    const config = await c.var.configs.get({ namespace, group, dataId })
    if (!config) return c.json(failure('resource not found'))
    const { content, md5, type: contentType, updatedAt: lastModified } = config
    return c.json(
      success({ resultCode: 200, errorCode: 0, success: true, content, md5, contentType, lastModified, beta: false }),
    )
  })
  .post('/ns/instance', async (c) => {
    if (!paramsOf(c, Kind).heartBeat) return successAfter(registerInstance)(c)
    const { registry, key } = serviceOf(c)
    return c.json(
      (await registry.beat(key, instanceIdOf(addressOf(c)))) ? success('ok') : failure('instance not found'),
    )
  })
  .delete('/ns/instance', successAfter(deregisterInstance))
  .get('/ns/instance/list', async (c) => c.json(success((await listInstances(c, c.var.params.clusterName)).hosts)))
