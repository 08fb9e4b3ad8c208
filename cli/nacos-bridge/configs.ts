import * as z from 'zod'
import { DEFAULT_GROUP } from '#shared/balancing/nacos-defaults.ts'
import type { ConfigName, ConfigState } from '#shared/contracts/nacos-bridge.ts'
import type { Access, ApiClient } from './api-client.ts'
import { Batcher } from './batcher.ts'
import { type Caller, type Handler, handler, name, optionalName, unsetAs } from './handler.ts'
import type { Message } from './payload.ts'
import { Refusal } from './refusal.ts'
import { MAX_SUBSCRIPTIONS, type Subscriptions } from './subscriptions.ts'

const Key = z.object({ tenant: optionalName, group: unsetAs(name, DEFAULT_GROUP), dataId: name })
const Removal = Key.extend({ tag: optionalName })
const Publication = Key.extend({
  content: z.string('Is required'),
  casMd5: unsetAs(z.string().regex(/^[!-~]{0,64}$/, 'Must be an MD5 in hex'), ''),
  additionMap: unsetAs(z.record(z.string(), z.string().nullable()), {}),
})
const Listened = Key.extend({ md5: unsetAs(z.string().max(64).toLowerCase(), '') })
const Listen = z.object({
  listen: unsetAs(z.boolean(), true),
  configListenContexts: unsetAs(z.array(Listened).max(MAX_SUBSCRIPTIONS), []),
})

const Config = z.object({ content: z.string(), md5: z.string(), contentType: z.string(), lastModified: z.number() })

export function configHandlers(
  api: ApiClient,
  subscriptions: Subscriptions<ConfigName, ConfigState>,
): Record<string, Handler> {
  // All of a config's listeners ask for it at the same moment, after a push.
  const queries = new Batcher<Access & ConfigName, null, z.output<typeof Config>>(async (query, waiting) => {
    const { group: groupName, dataId, ...access } = query
    const found = await api.open(access, ['GET', '/v3/client/cs/config'], { groupName, dataId })
    const answer = found === undefined ? new Refusal('configAbsent', 'config data not exist') : Config.parse(found)
    return waiting.map(() => answer)
  })

  async function hasChanged(
    { tenant, md5, ...key }: z.output<typeof Listened>,
    { connection, token }: Caller,
  ): Promise<boolean> {
    const access = { token, namespace: tenant }
    // Python's client repeats itself every 5 s. If we are behind, a push is on its way.
    if (subscriptions.known(connection, access, key)?.version === md5) return false
    const push = (): Message => ({ type: 'ConfigChangeNotifyRequest', body: { module: 'config', ...key, tenant } })
    return (await subscriptions.add(connection, { access, key, push })).version !== md5
  }

  return {
    ConfigQueryRequest: handler('ConfigQueryResponse', Key, async ({ tenant: namespace, ...key }, { token }) => {
      const config = await queries.add({ token, namespace, ...key }, null).catch((error: unknown) => {
        // In this answer, clients take the code 400 to mean that the config is being written.
        throw error instanceof Refusal && error.kind === 'invalid' ? new Refusal('failed', error.message) : error
      })
      return { ...config, encryptedDataKey: '' }
    }),

    ConfigPublishRequest: handler('ConfigPublishResponse', Publication, async (request, { token }) => {
      const { tenant: namespace, casMd5, additionMap, ...config } = request
      const { type, appName, desc, config_tags: configTags, tag, betaIps, encryptedDataKey } = additionMap
      const params = { ...config, type, appName, desc, configTags, tag, betaIps, encryptedDataKey }
      await api.open({ token, namespace }, ['POST', '/v2/cs/config'], params, casMd5 ? { casMd5 } : {})
      return {}
    }),

    ConfigRemoveRequest: handler(
      'ConfigRemoveResponse',
      Removal,
      async ({ tenant: namespace, ...params }, { token }) => {
        await api.open({ token, namespace }, ['DELETE', '/v2/cs/config'], params)
        return {}
      },
    ),

    ConfigBatchListenRequest: handler(
      'ConfigChangeBatchListenResponse',
      Listen,
      async ({ listen, configListenContexts: listened }, caller) => {
        if (!listen) {
          for (const { tenant: namespace, group, dataId } of listened)
            subscriptions.remove(caller.connection, { token: caller.token, namespace }, { group, dataId })
          return {}
        }
        const changed = await Promise.all(listened.map((each) => hasChanged(each, caller)))
        return { changedConfigs: listened.filter((_, index) => changed[index]).map(({ md5: _md5, ...key }) => key) }
      },
      { changedConfigs: [] },
    ),
  }
}
