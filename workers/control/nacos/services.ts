import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { ClusterName, Metadata } from '../registry/instance.ts'
import { problemOf, Registry } from '../registry/registry.ts'
import type { HealthChecker, ServiceView } from '../registry/service.ts'
import { GroupParams, serviceOf } from './naming.ts'
import { json, type NacosApp, number, Paging, pageOf, paramsOf } from './params.ts'

const Settings = z.object({
  protectThreshold: number.pipe(z.number().min(0).max(1)).optional(),
  metadata: json.pipe(Metadata).optional(),
})

const Selector = z.object({
  selector: json
    .pipe(z.object({ type: z.literal('none', 'Only the selector type none is supported').optional() }))
    .optional(),
})

const Cluster = z.object({
  clusterName: ClusterName,
  healthChecker: json.pipe(
    z.object({
      type: z
        .string()
        .toUpperCase()
        .pipe(z.enum(['HTTP', 'NONE'])),
      path: z.string().max(500).optional(),
    }),
  ),
})

export const serviceRoutes = new Hono<NacosApp>()
  .on(['POST', 'PUT'], '/service', async (c) => {
    await configureService(c)
    return c.text('ok')
  })
  .delete('/service', async (c) => {
    await removeService(c)
    return c.text('ok')
  })
  .get('/service', async (c) => {
    const { registry, key, namespace, group, name } = serviceOf(c)
    const service = await registry.view(key)
    if (!service) throw problemOf('no_service')
    return c.json({
      namespaceId: namespace,
      groupName: group,
      name,
      protectThreshold: service.protectThreshold,
      metadata: service.metadata,
      selector: { type: 'none' },
      clusters: clustersOf(service),
    })
  })
  .get('/service/list', async (c) => {
    const names = await serviceNames(c)
    return c.json({ count: names.length, doms: pageOf(names, paramsOf(c, Paging)) })
  })
  .put('/cluster', async (c) => {
    const { registry, key } = serviceOf(c)
    const { clusterName, healthChecker } = paramsOf(c, Cluster)
    await registry.configure(key, { checkers: { [clusterName]: healthChecker } }, 'existing')
    return c.text('ok')
  })

/** A POST makes the service, and a PUT changes it. */
export async function configureService(c: Context<NacosApp>): Promise<void> {
  const { registry, key } = serviceOf(c)
  paramsOf(c, Selector)
  await registry.configure(key, paramsOf(c, Settings), c.req.method === 'POST' ? 'new' : 'existing')
}

export async function removeService(c: Context<NacosApp>): Promise<void> {
  const { registry, key } = serviceOf(c)
  await registry.remove(key)
}

export async function serviceNames(c: Context<NacosApp>): Promise<string[]> {
  const { namespaceId, groupName } = paramsOf(c, GroupParams)
  const keys = (await new Registry(c, namespaceId).list()).map(({ key }) => key.split('@@'))
  return keys.filter(([group]) => group === groupName).map(([, name = '']) => name)
}

export function clustersOf(service: ServiceView): { name: string; healthChecker: HealthChecker; metadata: object }[] {
  const checkers = new Map(Object.entries(service.checkers))
  return Array.from(new Set([...service.instances.map(({ cluster }) => cluster), ...checkers.keys()]), (name) => ({
    name,
    healthChecker: checkers.get(name) ?? { type: 'HTTP' },
    metadata: {},
  }))
}
