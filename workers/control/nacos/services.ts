import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import { ClusterName, Metadata } from '../registry/instance.ts'
import { Registry } from '../registry/registry.ts'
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
  .post('/service', (c) => configure(c, 'new'))
  .put('/service', (c) => configure(c, 'existing'))
  .delete('/service', async (c) => {
    const { registry, key } = serviceOf(c)
    await registry.remove(key)
    return c.text('ok')
  })
  .get('/service', async (c) => {
    const { registry, key, namespace, group, name } = serviceOf(c)
    const service = await registry.view(key)
    if (!service) throw new Problem('not_found', 'There is no such service.')
    const { protectThreshold, metadata, instances } = service
    const checkers = new Map(Object.entries(service.checkers))
    const clusters = Array.from(
      new Set([...instances.map(({ cluster }) => cluster), ...checkers.keys()]),
      (cluster) => ({
        name: cluster,
        healthChecker: checkers.get(cluster) ?? { type: 'HTTP' },
        metadata: {},
      }),
    )
    return c.json({
      namespaceId: namespace,
      groupName: group,
      name,
      protectThreshold,
      metadata,
      selector: { type: 'none' },
      clusters,
    })
  })
  .get('/service/list', async (c) => {
    const { namespaceId, groupName } = paramsOf(c, GroupParams)
    const keys = (await new Registry(c, namespaceId).list()).map(({ key }) => key.split('@@'))
    const names = keys.filter(([group]) => group === groupName).map(([, name]) => name)
    return c.json({ count: names.length, doms: pageOf(names, paramsOf(c, Paging)) })
  })
  .put('/cluster', async (c) => {
    const { registry, key } = serviceOf(c)
    const { clusterName, healthChecker } = paramsOf(c, Cluster)
    await registry.configure(key, { checkers: { [clusterName]: healthChecker } }, 'existing')
    return c.text('ok')
  })

async function configure(c: Context<NacosApp>, expected: 'new' | 'existing'): Promise<Response> {
  const { registry, key } = serviceOf(c)
  paramsOf(c, Selector)
  await registry.configure(key, paramsOf(c, Settings), expected)
  return c.text('ok')
}
