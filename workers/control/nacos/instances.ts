import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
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
import { problemOf } from '../registry/registry.ts'
import { listed } from '../registry/service.ts'
import { type Host, hostOf, needsPlaceholder, PLACEHOLDER } from './hosts.ts'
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

interface ServiceInfo {
  name: string
  groupName: string
  clusters: string
  cacheMillis: number
  lastRefTime: number
  checksum: string
  allIPs: boolean
  reachProtectionThreshold: boolean
  hosts: Host[]
}

export const instanceRoutes = new Hono<NacosApp>()
  .post('/instance', async (c) => {
    await registerInstance(c)
    return c.text('ok')
  })
  .put('/instance', async (c) => {
    await updateInstance(c)
    return c.text('ok')
  })
  .delete('/instance', async (c) => {
    await deregisterInstance(c)
    return c.text('ok')
  })
  .get('/instance', async (c) => {
    const host = await findInstance(c)
    return c.json({ ...host, service: host.serviceName })
  })
  .put('/health/instance', async (c) => {
    await setHealth(c)
    return c.text('ok')
  })
  .get('/instance/list', async (c) => {
    const { clusters, udpPort } = c.var.params
    const subscriber = udpPort && udpPort !== '0' ? c.req.header('user-agent') : undefined
    return c.json(await listInstances(c, clusters, subscriber))
  })
  .put('/instance/beat', answerBeat)

export async function registerInstance(c: Context<NacosApp>): Promise<void> {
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
  if (warning) c.header('warning', `299 - "${warning}"`)
}

export async function updateInstance(c: Context<NacosApp>): Promise<void> {
  const { registry, key } = serviceOf(c)
  await registry.adjust(key, instanceIdOf(addressOf(c)), changesOf(c))
}

export async function deregisterInstance(c: Context<NacosApp>): Promise<void> {
  const { registry, key } = serviceOf(c)
  await registry.deregister(key, instanceIdOf(addressOf(c)))
}

export async function findInstance(c: Context<NacosApp>): Promise<Host> {
  const { registry, key } = serviceOf(c)
  const id = instanceIdOf(addressOf(c))
  const instance = (await registry.view(key))?.instances.find((each) => instanceIdOf(each) === id)
  if (!instance) throw problemOf('no_instance')
  return hostOf(key, instance)
}

export async function setHealth(c: Context<NacosApp>): Promise<void> {
  const { registry, key } = serviceOf(c)
  await registry.adjust(key, instanceIdOf(addressOf(c)), paramsOf(c, z.object({ healthy: flag })))
}

/** `subscriber` is the User-Agent of a client that keeps the list and polls for changes. */
export async function listInstances(c: Context<NacosApp>, clusters = '', subscriber?: string): Promise<ServiceInfo> {
  const { registry, key, group } = serviceOf(c)
  const { healthyOnly } = paramsOf(c, z.object({ healthyOnly: flag.default(false) }))
  const service = await registry.view(key)
  const { instances = [], isProtected = false } = service ? listed(service, splitAtCommas(clusters)) : {}
  const shown = instances.filter(({ healthy }) => healthy || !healthyOnly)
  const hosts = (shown.length === 0 && needsPlaceholder(subscriber, !!service) ? [PLACEHOLDER] : shown).map(
    (instance) => hostOf(key, instance),
  )
  return {
    name: key,
    groupName: group,
    clusters,
    cacheMillis: CACHE_MS,
    lastRefTime: Date.now(),
    checksum: md5Of(JSON.stringify(hosts)),
    allIPs: false,
    reachProtectionThreshold: isProtected,
    hosts,
  }
}

export async function answerBeat(c: Context<NacosApp>): Promise<Response> {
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
}

export function addressOf(c: Context<NacosApp>): InstanceAddress {
  const { clusterName: cluster, ...address } = paramsOf(c, Address)
  return { ...address, cluster }
}

function changesOf(c: Context<NacosApp>): Partial<Pick<Instance, 'weight' | 'metadata' | 'enabled'>> {
  const { enable, enabled = enable, ...changes } = paramsOf(c, Changes)
  return { ...changes, enabled }
}
