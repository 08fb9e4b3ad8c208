import type { ClientSettings, ServiceSettings } from '../balancing/settings.ts'
import { settingsFor } from '../balancing/settings-for.ts'
import type { Settings } from './settings.ts'

/** How the gateway calls a service for a route file. The file's namespace and group count as a client's code does. */
export function serviceSettingsOf(service: string, file: Settings, live: ClientSettings | undefined): ServiceSettings {
  const namespace = file['spring.cloud.nacos.discovery.namespace']
  const group = file['spring.cloud.nacos.discovery.group']
  return settingsFor(service, live, { ...(namespace && { namespace }), ...(group && { group }) })
}
