import { waitUntil } from 'cloudflare:workers'
import type { ClientSettings } from '#shared/balancing/settings.ts'
import { dependingOn } from '#shared/base/http/failure.ts'
import { log } from '#shared/base/runtime/log.ts'
import { GATEWAY_APP, type Snapshot } from '#shared/contracts/control.ts'
import { PLATFORM_SET } from '#shared/routing/definition.ts'
import type { Next } from '#shared/routing/exchange.ts'
import { ORDER } from '#shared/routing/factory.ts'
import type { GatewaySettings } from '#shared/routing/gateway-settings.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { buildRoutes, type Complain, compose, type Route } from '#shared/routing/route.ts'
import { inServingOrder, RouteTable } from '#shared/routing/table.ts'
import { liveSnapshot } from '#shared/sdk/config/live-snapshot.ts'
import { BackupSnapshot } from './backup-snapshot.ts'
import { uplink } from './control.ts'
import { ApiGroups } from './guard/api-groups.ts'
import { guardFilter } from './guard/filter.ts'
import { guard } from './guard/guard.ts'
import { isPlatformHost, PLATFORM_HOST } from './hosts.ts'

/** What a snapshot is compiled into, once. */
export interface GatewayConfig {
  settings: GatewaySettings
  clientSettings: ClientSettings
  chosenTokenDigests: Set<string>
  /** Every route, in the order they are tried. */
  routes: Route[]
  tableFor(request: Incoming): RouteTable
  chainOf(route: Route): Next
}

export const spare = new BackupSnapshot(uplink)
const live = liveSnapshot({ app: GATEWAY_APP, control: spare, compile, waitUntil })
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
  uplink.bypassRelay()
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

  const apiGroups = new ApiGroups(rules['gw-api-group'])
  const chains = new Map<Route, Next>()
  guard.configure(rules, guardSettings)
  last = {
    settings: gatewaySettings,
    clientSettings,
    chosenTokenDigests: new Set(chosenTokenDigests),
    routes: all.routes,
    tableFor: (request) => (isPlatformHost(request) ? platform : others),
    chainOf(route) {
      const known = chains.get(route)
      if (known) return known
      const guarding = { order: ORDER.guard, filter: guardFilter(route, apiGroups) }
      const chain = compose([guarding, ...route.filters], (exchange) => exchange.gateway.send(exchange))
      chains.set(route, chain)
      return chain
    },
  }
  return last
}
