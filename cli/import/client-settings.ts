import {
  ClientProperties,
  type ClientProperty,
  clientPropertiesOf,
  retriesOf,
} from '#shared/balancing/client-properties.ts'
import type { ClientSettings } from '#shared/balancing/settings.ts'
import { bind } from '#shared/formats/spring/bind.ts'
import { PlaceholderError, Placeholders } from '#shared/formats/spring/placeholders.ts'
import type { Property } from '#shared/formats/spring/property-tree.ts'

const MAX_RETRIES = 10
const MOVED: ClientProperty['field'][] = [
  'ReadTimeout',
  'MaxAutoRetries',
  'MaxAutoRetriesNextServer',
  'NFLoadBalancerRuleClassName',
]

/** The service client's settings for an application's Ribbon and Feign ones, and the names of those that it cannot take. */
export function clientSettingsIn(root: Property): { settings?: ClientSettings; unread: string[] } {
  const placeholders = new Placeholders(root)
  const all = clientPropertiesOf(root).map((property) => ({ ...property, entry: entryOf(property, placeholders) }))
  const usable = all.filter(({ entry }) => entry)
  const unread = all.filter(({ entry }) => !entry).map(({ name }) => name)
  if (usable.length === 0) return { unread }

  const settingsOf = (service?: string): ClientSettings['default'] => {
    const own = usable.filter((each) => !each.service || each.service === service)
    const binding = bind(
      ClientProperties,
      own.flatMap(({ entry }) => (entry ? [entry] : [])),
    )
    if (binding.errors) return {}
    const retries = retriesOf(binding.value)
    return {
      timeoutMs: binding.value.ReadTimeout,
      retries: retries && Math.min(retries, MAX_RETRIES),
      balancer: binding.value.NFLoadBalancerRuleClassName,
    }
  }
  const services = usable.flatMap(({ service }) => (service ? [[service, settingsOf(service)]] : []))
  return { settings: { default: settingsOf(), services: Object.fromEntries(services) }, unread }
}

function entryOf({ field, leaf }: ClientProperty, placeholders: Placeholders): [string, string] | undefined {
  if (!field || !MOVED.includes(field)) return undefined
  try {
    const entry: [string, string] = [field, placeholders.resolve(leaf.value ?? '')]
    return bind(ClientProperties, [entry]).errors ? undefined : entry
  } catch (error) {
    if (error instanceof PlaceholderError) return undefined
    throw error
  }
}
