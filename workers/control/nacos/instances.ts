import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import { md5Of } from '../configs/store.ts'
import {
  DEFAULT_CLUSTER,
  type Instance,
  type InstanceAddress,
  InstanceFields,
  instanceIdOf,
  timingOf,
} from '../registry/instance.ts'
import { listed } from '../registry/service.ts'
import { serviceOf } from './naming.ts'
import { flag, json, type NacosApp, number, paramsOf } from './params.ts'

/** Clients poll at this interval, so it is how long a change takes to reach them. */
const CACHE_MS = 1500

const BEAT_OK = 10_200
const BEAT_UNKNOWN = 20_404

const { ip, port, cluster, weight, metadata } = InstanceFields.shape

const Address = z.object({ ip, port: number.pipe(port), clusterName: cluster.default(DEFAULT_CLUSTER) })
const Changes = z.object({
  weight: number.pipe(weight).optional(),
  metadata: json.pipe(metadata).optional(),
  enabled: flag.optional(),
  enable: flag.optional(),
})
const InstanceFlags = z.object({ healthy: flag.default(true), ephemeral: flag.default(true) })
const ListQuery = z.object({
  clusters: z.string().default(''),
  healthyOnly: flag.default(false),
  udpPort: z.string().default('0'),
})
const Beat = z.object({
  beat: json
    .pipe(
      z.object({
        ip,
        port: z.coerce.number<unknown>().pipe(port),
        cluster: cluster.nullish(),
        weight: weight.nullish(),
        metadata: metadata.nullish(),
      }),
    )
    .optional(),
})

const PLACEHOLDER: Instance = {
  ip: 'none.invalid',
  port: 0,
  cluster: DEFAULT_CLUSTER,
  weight: 0,
  healthy: false,
  enabled: false,
  ephemeral: true,
  metadata: {},
}

export const instanceRoutes = new Hono<NacosApp>()
  .post('/instance', async (c) => {
    const { registry, key } = serviceOf(c)
    const { weight = 1, metadata = {}, enabled = true } = changesOf(c)
    const warning = await registry.register(key, {
      ...addressOf(c),
      ...paramsOf(c, InstanceFlags),
      weight,
      metadata,
      enabled,
    })
    // The body has to be exactly `ok`.
    return c.text('ok', 200, warning ? { warning: `299 - "${warning}"` } : undefined)
  })
  .put('/instance', async (c) => {
    const { registry, key } = serviceOf(c)
    await registry.adjust(key, instanceIdOf(addressOf(c)), changesOf(c))
    return c.text('ok')
  })
  .delete('/instance', async (c) => {
    const { registry, key } = serviceOf(c)
    await registry.deregister(key, instanceIdOf(addressOf(c)))
    return c.text('ok')
  })
  .get('/instance', async (c) => {
    const { registry, key } = serviceOf(c)
    const id = instanceIdOf(addressOf(c))
    const instance = (await registry.view(key))?.instances.find((each) => instanceIdOf(each) === id)
    if (!instance) throw new Problem('not_found', 'The service has no such instance.')
    return c.json({ ...hostOf(key, instance), service: key })
  })
  .put('/health/instance', async (c) => {
    const { registry, key } = serviceOf(c)
    await registry.adjust(key, instanceIdOf(addressOf(c)), paramsOf(c, z.object({ healthy: flag })))
    return c.text('ok')
  })

  .get('/instance/list', async (c) => {
    const { registry, key, group } = serviceOf(c)
    const { clusters, healthyOnly, udpPort } = paramsOf(c, ListQuery)
    const service = await registry.view(key)
    const { instances = [], isProtected = false } = service ? listed(service, splitAtCommas(clusters)) : {}
    const shown = instances.filter(({ healthy }) => healthy || !healthyOnly)
    // A subscribed Node client throws an empty list away, and would go on calling the last instance for good.
    const isNodeSubscriber = udpPort !== '0' && c.req.header('user-agent') === 'Nacos-Java-Client:v1.0.0'
    const hosts = (service && shown.length === 0 && isNodeSubscriber ? [PLACEHOLDER] : shown).map((instance) =>
      hostOf(key, instance),
    )
    return c.json({
      name: key,
      groupName: group,
      clusters,
      cacheMillis: CACHE_MS,
      lastRefTime: Date.now(),
      checksum: md5Of(JSON.stringify(hosts)),
      allIPs: false,
      reachProtectionThreshold: isProtected,
      hosts,
    })
  })

  .put('/instance/beat', async (c) => {
    const { registry, key } = serviceOf(c)
    const { beat } = paramsOf(c, Beat)
    const address = beat ? { ip: beat.ip, port: beat.port, cluster: beat.cluster ?? DEFAULT_CLUSTER } : addressOf(c)
    let instance = await registry.beat(key, instanceIdOf(address))
    // A full beat registers again, which is the Node client's only way back after it has expired.
    if (!instance && beat) {
      instance = parseFields(InstanceFields, {
        ...address,
        weight: beat.weight ?? 1,
        metadata: beat.metadata ?? {},
        healthy: true,
        enabled: true,
        ephemeral: true,
      })
      await registry.register(key, instance)
    }
    return c.json({
      clientBeatInterval: timingOf(instance ?? PLACEHOLDER).beatMs,
      code: instance ? BEAT_OK : BEAT_UNKNOWN,
      lightBeatEnabled: true,
    })
  })

function addressOf(c: Context<NacosApp>): InstanceAddress {
  const { clusterName: cluster, ...address } = paramsOf(c, Address)
  return { ...address, cluster }
}

function changesOf(c: Context<NacosApp>): Partial<Pick<Instance, 'weight' | 'metadata' | 'enabled'>> {
  const { enable, enabled = enable, ...changes } = paramsOf(c, Changes)
  return { ...changes, enabled }
}

function hostOf(serviceName: string, instance: Instance): object {
  const { cluster: clusterName, ...fields } = instance
  return { instanceId: `${instanceIdOf(instance)}#${serviceName}`, ...fields, clusterName, serviceName }
}
