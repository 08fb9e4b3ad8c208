import * as z from 'zod'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { purposeOf } from '../../workers/control/configs/definition.ts'
import { CONFIG_TYPES } from '../../workers/control/configs/parse.ts'
import { type Connection, callAdmin } from './admin-client.ts'
import { isRouteSet } from './folder.ts'
import type { Metadata } from './manifest.ts'

const text = z.string().nullish()

const LiveConfig = z.object({
  namespace: z.string(),
  group: z.string(),
  dataId: z.string(),
  md5: z.string(),
  type: z.enum(CONFIG_TYPES),
  profile: text,
  description: text,
  appName: text,
  tags: text,
})
export type LiveConfig = z.infer<typeof LiveConfig>

/** All that the token may read. */
export async function listLive(connection: Connection): Promise<LiveConfig[]> {
  const Namespaces = z.object({ namespaces: z.array(z.object({ id: z.string() })) })
  const { namespaces } = await callAdmin(connection, 'GET /namespaces', Namespaces)
  const lists = await Promise.all(
    namespaces.map(({ id }) => callAdmin(connection, `GET /configs/${id}`, z.object({ configs: z.array(LiveConfig) }))),
  )
  return lists.flatMap(({ configs }) => configs)
}

export async function contentOf(connection: Connection, { namespace, group, dataId }: ConfigKey): Promise<string> {
  const path = [namespace, group, dataId].map(encodeURIComponent).join('/')
  return (await callAdmin(connection, `GET /configs/${path}`, z.object({ content: z.string() }))).content
}

/** A route set always has its profiles, so that a restore also takes away any that it has been given since. */
export function metadataOf(config: LiveConfig): Metadata {
  const { type, profile, description, appName, tags } = config
  return {
    ...(isRouteSet(config) && { profile: profile ?? '' }),
    // The type of routes, rules and settings follows from their content.
    ...(!purposeOf(config) && { type }),
    ...(description && { description }),
    ...(appName && { appName }),
    ...(tags && { tags }),
  }
}
