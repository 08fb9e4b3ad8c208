import { waitUntil } from 'cloudflare:workers'
import type { ClientSettings } from '#shared/balancing/settings.ts'
import { dependingOn } from '#shared/base/http/failure.ts'
import { log } from '#shared/base/runtime/log.ts'
import { GATEWAY_APP, type Snapshot } from '#shared/contracts/control.ts'
import { buildRoutes, type Complain } from '#shared/routing/build-routes.ts'
import { PLATFORM_SET } from '#shared/routing/definition.ts'
import type { Route } from '#shared/routing/exchange.ts'
import type { GatewaySettings } from '#shared/routing/gateway-settings.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { inServingOrder, RouteTable } from '#shared/routing/table.ts'
import { liveSnapshot } from '#shared/sdk/config/live-snapshot.ts'
import { BackupSnapshot } from './backup-snapshot.ts'
import { control } from './control.ts'
import { ApiGroups } from './guard/api-groups.ts'
import { guard } from './guard/guard.ts'
import { isPlatformHost, PLATFORM_HOST } from './hosts.ts'

/** What a snapshot is compiled into, once. */
export interface GatewayConfig {
  settings: GatewaySettings
  clientSettings: ClientSettings
  chosenTokenDigests: Set<string>
  apiGroups: ApiGroups
  /** Every route, in the order they are tried. */
  routes: Route[]
  tableFor(request: Incoming): RouteTable
}

export const backup = new BackupSnapshot(control)
const live = liveSnapshot({ app: GATEWAY_APP, control: backup, compile, waitUntil })
let last: GatewayConfig | undefined

export function currentConfig(now: number): GatewayConfig | undefined {
  return live.peek(now)?.compiled
}

export async function loadConfig(): Promise<GatewayConfig> {
  return (await dependingOn('control', () => live.get())).compiled
}

/** However old it is. */
export function lastConfig(): GatewayConfig | undefined {
  return last
}

/** After a change made through this isolate, its next request already sees it. */
export function expireConfig(): void {
  control.bypassRelay()
  live.expire()
}

function compile(snapshot: Snapshot): GatewayConfig {
  const { routeSets, rules, guardSettings, gatewaySettings, clientSettings, chosenTokenDigests } = snapshot
  const complain: Complain = (severity, message, { route }) => {
    if (severity === 'error') log('route_broken', { route: route?.id, message })
  }
  const built = inServingOrder(routeSets).flatMap((set) => buildRoutes(set, snapshot.registeredServices, complain))
  const all = new RouteTable(built.filter((route) => route.definition.enabled))
  const only = (isPlatform: boolean): RouteTable =>
    PLATFORM_HOST ? new RouteTable(all.routes.filter((route) => (route.set === PLATFORM_SET) === isPlatform)) : all
  const [platform, others] = [only(true), only(false)]

  guard.configure(rules, guardSettings)
  last = {
    settings: gatewaySettings,
    clientSettings,
    chosenTokenDigests: new Set(chosenTokenDigests),
    apiGroups: new ApiGroups(rules['gw-api-group']),
    routes: all.routes,
    tableFor: (request) => (isPlatformHost(request) ? platform : others),
  }
  return last
}
