import { bindingNameOf, type Endpoint, type ServiceName, SHOP_SERVICES } from '#shared/balancing/endpoint.ts'
import type { ClientSettings } from '#shared/balancing/settings.ts'
import type { Finding } from '#shared/base/text/finding.ts'
import type { Reach } from '#shared/contracts/deployment.ts'
import { PLATFORM_SET, type RouteDefinition } from '#shared/routing/definition.ts'
import type { RouteFile } from '#shared/routing/file/read-route-file.ts'
import { serviceSettingsOf } from '#shared/routing/services.ts'
import { bindSettings, Settings } from '#shared/routing/settings.ts'
import { serviceNameOf } from '#shared/routing/target.ts'

/** What a deployment knows of the services that its gateway can reach. */
export interface KnownServices {
  /** The workers that the gateway is bound to. */
  bound: string[]
  reach: Reach | undefined
  clientSettings(): Promise<ClientSettings>
  endpoints(service: ServiceName): Promise<Endpoint[]>
}

/**
 * Warns, once for each name, where `lb://name` reaches a bound worker and a registered service may be meant. An
 * operator chose the names of their own workers, so those count only while an instance is registered under one.
 */
export async function findServiceClashes({ set, lineOf }: RouteFile, known: KnownServices): Promise<Finding[]> {
  if (set.name === PLATFORM_SET) return []
  const bindings = new Set(known.bound.map(bindingNameOf))
  const firstRoutes = new Map<string, RouteDefinition>()
  for (const route of set.routes) {
    const name = serviceNameOf(route.uri)
    if (name && route.enabled && bindings.has(bindingNameOf(name)) && !firstRoutes.has(name))
      firstRoutes.set(name, route)
  }
  if (firstRoutes.size === 0) return []

  const live = await known.clientSettings()
  const settings = bindSettings(Settings, set.settings)
  const clashes = Array.from(firstRoutes, async ([name, route]): Promise<Finding[]> => {
    const { source, namespace, group } = serviceSettingsOf(name, { settings }, live)
    const isShop = SHOP_SERVICES.includes(name.toLowerCase())
    const isRegistered = async (): Promise<boolean> =>
      (await known.endpoints({ namespace, group, name })).some(({ address }) => 'url' in address)
    if (source || !(isShop || (await isRegistered()))) return []
    const message =
      `Route ${route.id}: lb://${name} goes to ${isShop ? "the shop's own worker" : 'the worker'} on the binding ` +
      `${bindingNameOf(name)}, not to a registered service named ${name}. To choose, set services.${name}.source ` +
      'to "registry" or "binding" in /_admin/api/clients/gateway.'
    return [{ severity: 'warning', route: route.id, line: lineOf(route), message }]
  })
  return (await Promise.all(clashes)).flat()
}
