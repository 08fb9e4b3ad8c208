import { DEFAULT_GROUP, DEFAULT_NAMESPACE } from './nacos-defaults.ts'
import type { ClientSettings, ServiceSettings } from './settings.ts'

const BUILT_IN: ServiceSettings = {
  namespace: DEFAULT_NAMESPACE,
  group: DEFAULT_GROUP,
  balancer: 'weighted',
  hashKey: 'user|ip',
  maxInFlight: 100,
  retries: 2,
  timeoutMs: 5000,
  backoffMs: 50,
  logLevel: 'none',
  compression: false,
}

/** What an operator says of the service wins, then the code, then the operator's default. */
export function settingsFor(
  service: string,
  live: ClientSettings | undefined,
  inCode: Partial<ServiceSettings> = {},
  namespace: string = BUILT_IN.namespace,
): ServiceSettings {
  return { ...BUILT_IN, namespace, ...live?.default, ...inCode, ...ownSettingsOf(service, live) }
}

/** What an operator says of this service by name. */
export function ownSettingsOf(
  service: string,
  live: ClientSettings | undefined,
): ClientSettings['services'][string] | undefined {
  return live && Object.hasOwn(live.services, service) ? live.services[service] : undefined
}
