import { env, waitUntil } from 'cloudflare:workers'
import { liveSnapshot } from '#shared/config/live-snapshot.ts'
import { GATEWAY_APP, type Snapshot } from '#shared/contracts/control.ts'
import { ApiGroups } from '#shared/guard/plan/api-groups.ts'
import { dependingOn } from '#shared/http/failure.ts'
import type { Next } from '#shared/routing/exchange.ts'
import { ORDER } from '#shared/routing/factory.ts'
import { buildRoute, compose, type Route } from '#shared/routing/route.ts'
import { RouteTable } from '#shared/routing/table.ts'
import { log } from '#shared/runtime/log.ts'
import { guardFilter } from './guard/filter.ts'
import { guard } from './guard/guard.ts'
import { forward } from './proxy/forward.ts'

/** What a snapshot is compiled into, once. */
export interface GatewayConfig {
  table: RouteTable
  chainOf(route: Route): Next
  chosenTokenDigests: Set<string>
}

const live = liveSnapshot({ app: GATEWAY_APP, control: env.CONTROL, compile, waitUntil })

export function currentConfig(now: number): GatewayConfig | undefined {
  return live.peek(now)?.compiled
}

export async function loadConfig(): Promise<GatewayConfig> {
  return (await dependingOn('control', () => live.get())).compiled
}

/** After a change made through this isolate, its next request already sees it. */
export function expireConfig(): void {
  live.expire()
}

function compile({ routeSets, rules, guardSettings, chosenTokenDigests }: Snapshot): GatewayConfig {
  const routes = routeSets.flatMap((set) =>
    set.routes
      .filter((definition) => definition.enabled)
      .map((definition) =>
        buildRoute(definition, set, (severity, message) => {
          if (severity === 'error') log('route_broken', { route: definition.id, message })
        }),
      ),
  )
  const guarding = { order: ORDER.guard, filter: guardFilter(new ApiGroups(rules['gw-api-group'])) }
  const chains = new Map<Route, Next>()
  guard.configure(rules, guardSettings)
  return {
    table: new RouteTable(routes),
    chosenTokenDigests: new Set(chosenTokenDigests),
    chainOf(route) {
      const chain = chains.get(route) ?? compose([guarding, ...route.filters], forward)
      chains.set(route, chain)
      return chain
    },
  }
}
