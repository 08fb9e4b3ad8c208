import { type Context, Hono } from 'hono'
import { problemOf } from '../../registry/registry.ts'
import {
  answerBeat,
  deregisterInstance,
  findInstance,
  listInstances,
  registerInstance,
  setHealth,
  updateInstance,
} from '../instances.ts'
import { serviceOf } from '../naming.ts'
import { type NacosApp, Paging, pageOf, paramsOf } from '../params.ts'
import { success, successAfter } from '../result.ts'
import { clustersOf, configureService, removeService, serviceNames } from '../services.ts'
import { changeMetadata } from './metadata.ts'

const ServicePaging = Paging.extend({ pageSize: Paging.shape.pageSize.unwrap().default(20) })

export const v2NamingRoutes = new Hono<NacosApp>()
  .post('/instance', successAfter(registerInstance))
  .put('/instance', successAfter(updateInstance))
  .delete('/instance', successAfter(deregisterInstance))
  .get('/instance', async (c) => c.json(success(await findInstance(c))))
  .get('/instance/list', async (c) => c.json(success(await listInstances(c, c.var.params.clusterName))))
  // Nacos answers this one without the envelope.
  .put('/instance/beat', answerBeat)
  .on(['PUT', 'DELETE'], '/instance/metadata/batch', async (c) => c.json(success({ updated: await changeMetadata(c) })))
  .put('/health/instance', successAfter(setHealth))
  .on(['POST', 'PUT'], '/service', successAfter(configureService))
  .delete('/service', successAfter(removeService))
  .get('/service', async (c) => c.json(success(await describeService(c))))
  .get('/service/list', async (c) => {
    const names = await serviceNames(c)
    return c.json(success({ count: names.length, services: pageOf(names, paramsOf(c, ServicePaging)) }))
  })
  .get('/operator/metrics', (c) => c.json(success({ status: 'UP' })))

async function describeService(c: Context<NacosApp>): Promise<object> {
  const { registry, key, namespace, group, name } = serviceOf(c)
  const service = await registry.view(key)
  if (!service) throw problemOf('no_service')
  const clusters = clustersOf(service).map(({ name, ...cluster }) => [name, { clusterName: name, ...cluster }])
  return {
    namespace,
    groupName: group,
    serviceName: name,
    protectThreshold: service.protectThreshold,
    metadata: service.metadata,
    selector: { type: 'none' },
    clusterMap: Object.fromEntries(clusters),
    ephemeral: service.instances.some(({ ephemeral }) => ephemeral),
  }
}
