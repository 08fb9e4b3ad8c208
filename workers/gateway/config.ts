import { env, waitUntil } from 'cloudflare:workers'
import { liveSnapshot } from '#shared/config/live-snapshot.ts'
import { GATEWAY_APP, type Snapshot } from '#shared/contracts/control.ts'
import { dependingOn } from '#shared/http/failure.ts'
import { buildRoute } from '#shared/routing/route.ts'
import { RouteTable } from '#shared/routing/table.ts'
import { log } from '#shared/runtime/log.ts'
import { guard } from './guard/guard.ts'

/** What a snapshot is compiled into, once. */
export interface GatewayConfig {
  table: RouteTable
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

function compile({ routeSets, rules, chosenTokenDigests }: Snapshot): GatewayConfig {
  const routes = routeSets.flatMap((set) =>
    set.routes
      .filter((definition) => definition.enabled)
      .map((definition) =>
        buildRoute(definition, set, (severity, message) => {
          if (severity === 'error') log('route_broken', { route: definition.id, message })
        }),
      ),
  )
  guard.configure(rules)
  return { table: new RouteTable(routes), chosenTokenDigests: new Set(chosenTokenDigests) }
}
