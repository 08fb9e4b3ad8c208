import type { ClientSettings, ServiceSettings } from '../balancing/settings.ts'
import { settingsFor } from '../balancing/settings-for.ts'
import type { Route } from './exchange.ts'

/** How the gateway calls a service for a route. What the route's file says counts as a client's code does. */
export function serviceSettingsOf(
  service: string,
  { settings: file, balancing: { balancer, retries } = {} }: Pick<Route, 'settings' | 'balancing'>,
  live: ClientSettings | undefined,
): ServiceSettings {
  const namespace = file['spring.cloud.nacos.discovery.namespace']
  const group = file['spring.cloud.nacos.discovery.group']
  return settingsFor(service, live, {
    ...(namespace && { namespace }),
    ...(group && { group }),
    ...(balancer && { balancer }),
    ...(retries !== undefined && { retries }),
  })
}
