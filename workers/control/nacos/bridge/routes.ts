import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import {
  ConfigName,
  type ConfigState,
  ServiceName,
  ServiceQuery,
  type ServiceState,
  WATCH_HOLD_MS,
} from '#shared/contracts/nacos-bridge.ts'
import { splitAtCommas } from '#shared/formats/spring/values.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { hubOf } from '../../configs/hub.ts'
import { KeyPart } from '../../names.ts'
import { InstanceFields, instanceIdOf } from '../../registry/instance.ts'
import { Registry } from '../../registry/registry.ts'
import { listed } from '../../registry/service.ts'
import { MAX_INSTANCES } from '../../registry/service-manager.ts'
import { hostOf } from '../hosts.ts'
import { longPoll } from '../long-poll.ts'
import { serviceKeyOf } from '../naming.ts'
import type { NacosApp } from '../params.ts'
import { success } from '../result.ts'
import { answerEach, readBatch } from './batch.ts'

const Key = z.object({ group: KeyPart, dataId: KeyPart })
const version = z.string().max(64)
const WatchedConfigs = z.array(z.object({ key: ConfigName, version }))
const WatchedServices = z.array(z.object({ key: ServiceName, version }))

const Registration = ServiceName.extend({
  owner: z.string().min(1).max(64),
  instances: z.array(InstanceFields.extend({ ephemeral: z.literal(true, 'Must be true') })).max(MAX_INSTANCES),
})
const Beat = ServiceName.extend({
  instances: z.array(InstanceFields.pick({ ip: true, port: true, cluster: true })).max(MAX_INSTANCES),
})

/**
 * Each call costs one call to an object. A watch answers only with the places of what has changed. The bridge then
 * reads that, so a token that was revoked while its watch was held learns nothing more.
 */
export const bridgeRoutes = new Hono<NacosApp>()
  .post('/configs/read', (c) =>
    answerEach(
      c,
      (item, namespace) => readableKey(c, item, namespace),
      async (keys): Promise<ConfigState[]> => (await hubOf(c.env).digests(keys)).map((md5) => ({ version: md5 })),
    ),
  )
  .post('/configs/watch', async (c) => {
    const { namespace, items } = await readBatch(c)
    requireScope(c.var.operator, 'config', 'read', namespace)
    const watched = parseFields(WatchedConfigs, items).map(({ key, version }) => ({
      key: readableKey(c, key, namespace),
      md5: version,
    }))
    return c.json(success(await longPoll(WATCH_HOLD_MS, (leftMs) => hubOf(c.env).watch(watched, leftMs))))
  })

  .post('/services/read', (c) =>
    answerEach(
      c,
      (item) => withKey(ServiceQuery, item),
      async (queries, namespace): Promise<ServiceState[]> => {
        const found = await new Registry(c, namespace).read(queries.map(({ key }) => key))
        return queries.map(({ key, clusters }, index) => {
          const { version = '', service } = found[index] ?? {}
          const { instances = [], isProtected = false } = service ? listed(service, splitAtCommas(clusters)) : {}
          return { version, isProtected, hosts: instances.map((instance) => hostOf(key, instance)) }
        })
      },
    ),
  )
  .post('/services/watch', async (c) => {
    const { namespace, items } = await readBatch(c)
    const watched = parseFields(WatchedServices, items).map(({ key, version }) => ({ key: serviceKeyOf(key), version }))
    const registry = new Registry(c, namespace)
    return c.json(success(await longPoll(WATCH_HOLD_MS, (leftMs) => registry.watch(watched, leftMs))))
  })

  .post('/instances/replace', (c) =>
    answerEach(
      c,
      (item) => withKey(Registration, item),
      (changes, namespace) => new Registry(c, namespace).replaceAll(changes),
    ),
  )
  .post('/instances/beat', (c) =>
    answerEach(
      c,
      (item) => withKey(Beat, item),
      (beats, namespace) =>
        new Registry(c, namespace).beatAll(
          beats.map(({ key, instances }) => ({ key, ids: instances.map(instanceIdOf) })),
        ),
    ),
  )

function readableKey(c: Context<NacosApp>, item: unknown, namespace: string): ConfigKey {
  const key = { namespace, ...parseFields(Key, item) }
  c.var.configs.permit('read', key)
  return key
}

function withKey<Item extends ServiceName>(schema: z.ZodType<Item>, item: unknown): Item & { key: string } {
  const parsed = parseFields(schema, item)
  return { ...parsed, key: serviceKeyOf(parsed) }
}
