import * as z from 'zod'
import { DEFAULT_GROUP, DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import type { ServiceQuery, ServiceState } from '#shared/contracts/nacos-bridge.ts'
import type { ApiClient } from './api-client.ts'
import type { Connection } from './connection.ts'
import { type Caller, type Handler, handler, name, optionalName, unsetAs } from './handler.ts'
import type { Message } from './payload.ts'
import type { Registrations } from './registrations.ts'
import type { Subscriptions } from './subscriptions.ts'

const MAX_BATCH_INSTANCES = 1000
/** Only clients that poll as well as subscribe use it. */
const CACHE_MS = 10_000

const flag = (fallback: boolean): z.ZodType<boolean> => unsetAs(z.boolean(), fallback)

const Group = z.object({ namespace: unsetAs(name, DEFAULT_NAMESPACE), groupName: unsetAs(name, DEFAULT_GROUP) })
const Service = Group.extend({ serviceName: name })

const Instance = z
  .object(
    {
      ip: name,
      port: z.int('Must be a whole number'),
      clusterName: unsetAs(name, 'DEFAULT'),
      weight: unsetAs(z.number(), 1),
      healthy: flag(true),
      enabled: flag(true),
      ephemeral: flag(true),
      metadata: unsetAs(z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()])), {}),
    },
    'Is required',
  )
  .transform(({ clusterName: cluster, metadata, ...fields }) => ({
    ...fields,
    cluster,
    metadata: Object.fromEntries(Object.entries(metadata).filter(([, value]) => value !== null)),
  }))

const Change = Service.extend({ type: z.enum(['registerInstance', 'deregisterInstance']), instance: Instance })
const Batch = Service.extend({
  type: z.literal('batchRegisterInstance'),
  instances: unsetAs(z.array(Instance).max(MAX_BATCH_INSTANCES), []),
})
const Subscribe = Service.extend({ subscribe: flag(false), clusters: optionalName })
const Query = Service.extend({ cluster: optionalName, healthyOnly: flag(false), healthOnly: flag(false) })
const List = Group.extend({ pageNo: unsetAs(z.int(), 1), pageSize: unsetAs(z.int(), 100) })
const Names = z.object({ count: z.int(), services: z.array(z.string()) })

export function namingHandlers(
  api: ApiClient,
  registrations: Registrations,
  subscriptions: Subscriptions<ServiceQuery, ServiceState>,
): Record<string, Handler> {
  async function changePersistent(request: z.output<typeof Change>, { token }: Caller): Promise<object> {
    const { namespace, type, instance, ...service } = request
    const { cluster: clusterName, metadata, ...fields } = instance
    const params = { ...service, ...fields, clusterName, ephemeral: false, metadata: JSON.stringify(metadata) }
    await api.open({ token, namespace }, [type === 'registerInstance' ? 'POST' : 'DELETE', '/v2/ns/instance'], params)
    return { type }
  }

  return {
    InstanceRequest: handler('InstanceResponse', Change, async (request, caller) => {
      const { namespace, type, instance, ...service } = request
      if (!instance.ephemeral) return changePersistent(request, caller)
      const instances = type === 'registerInstance' ? [instance] : []
      await registrations.replace(caller.connection, { token: caller.token, namespace }, service, instances)
      return { type }
    }),

    PersistentInstanceRequest: handler('InstanceResponse', Change, changePersistent),

    BatchInstanceRequest: handler('BatchInstanceResponse', Batch, async (request, { connection, token }) => {
      const { namespace, type, instances, ...service } = request
      await registrations.replace(connection, { token, namespace }, service, instances)
      return { type }
    }),

    SubscribeServiceRequest: handler('SubscribeServiceResponse', Subscribe, async (request, { connection, token }) => {
      const { namespace, subscribe, ...key } = request
      const access = { token, namespace }
      const infoOf = (state: ServiceState): object => serviceInfo(key, state, connection)
      if (!subscribe) {
        // Afterwards as well, since a subscription that was sent just before may still have been under way.
        subscriptions.remove(connection, access, key)
        return infoOf(
          await subscriptions.read(access, key).finally(() => subscriptions.remove(connection, access, key)),
        )
      }
      const push = (state: ServiceState): Message => ({
        type: 'NotifySubscriberRequest',
        body: { module: 'naming', ...infoOf(state) },
      })
      return infoOf(await subscriptions.add(connection, { access, key, push }))
    }),

    ServiceQueryRequest: handler('QueryServiceResponse', Query, async (request, { connection, token }) => {
      const { namespace, cluster: clusters, healthyOnly, healthOnly, ...service } = request
      const key = { ...service, clusters }
      const state = await subscriptions.read({ token, namespace }, key)
      const hosts = state.hosts.filter(({ healthy }) => healthy || !(healthyOnly || healthOnly))
      return serviceInfo(key, { ...state, hosts }, connection)
    }),

    ServiceListRequest: handler(
      'ServiceListResponse',
      List,
      async ({ namespace, ...params }, { token }) => {
        const { count, services } = Names.parse(
          await api.open({ token, namespace }, ['GET', '/v2/ns/service/list'], params),
        )
        return { count, serviceNames: services }
      },
      { count: 0, serviceNames: [] },
    ),
  }
}

/** The name, the group and the clusters are as the client sent them, since it files the list under those. */
function serviceInfo(
  { serviceName, groupName, clusters }: ServiceQuery,
  state: ServiceState,
  connection: Connection,
): object {
  return {
    serviceInfo: {
      name: serviceName,
      groupName,
      clusters,
      hosts: state.hosts,
      cacheMillis: CACHE_MS,
      lastRefTime: connection.nextRefTime(Date.now()),
      checksum: '',
      allIPs: false,
      reachProtectionThreshold: state.isProtected,
    },
  }
}
