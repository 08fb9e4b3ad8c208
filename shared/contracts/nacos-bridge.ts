// What `breakwater nacos-bridge` asks of the control worker besides Nacos's own API. Each call is a POST under
// /nacos/bridge/ of `{namespace, items}`, which does the work of many connections at once.
import * as z from 'zod'

export const MAX_BRIDGE_ITEMS = 5000
export const MAX_BRIDGE_BODY_BYTES = 8 * 1024 * 1024

/** How long a watch is held. Proxies commonly give up on an answer after 30 s or more. */
export const WATCH_HOLD_MS = 25_000

export const ConfigName = z.object({ group: z.string(), dataId: z.string() })
export type ConfigName = z.infer<typeof ConfigName>

export const ServiceName = z.object({ groupName: z.string(), serviceName: z.string() })
export type ServiceName = z.infer<typeof ServiceName>

export const ServiceQuery = ServiceName.extend({ clusters: z.string().max(1000) })
export type ServiceQuery = z.infer<typeof ServiceQuery>

/** A config's version is its MD5, or empty if it is absent. */
export const ConfigState = z.object({ version: z.string() })
export type ConfigState = z.infer<typeof ConfigState>

export const ServiceState = z.object({
  version: z.string(),
  isProtected: z.boolean(),
  /** As Nacos lists them. */
  hosts: z.array(z.looseObject({ healthy: z.boolean() })),
})
export type ServiceState = z.infer<typeof ServiceState>

/** Each item is answered by itself, so that one client's mistake does not fail the others of its batch. */
export const Outcome = z.union([
  z.object({ refused: z.object({ status: z.int(), message: z.string() }) }),
  z.object({ value: z.unknown() }),
])
export type Outcome = z.infer<typeof Outcome>
