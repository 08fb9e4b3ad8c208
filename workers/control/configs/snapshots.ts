import { GATEWAY_APP, type Snapshot, type SnapshotAnswer } from '#shared/contracts/control.ts'
import { emptyRuleBook } from '#shared/guard/rules/rule-book.ts'
import { GuardSettings } from '#shared/guard/settings.ts'
import { PLATFORM_SET, type RouteSet } from '#shared/routing/definition.ts'
import { readRouteFile } from '#shared/routing/file/read-route-file.ts'
import { GatewaySettings } from '#shared/routing/gateway-settings.ts'
import { logFailure } from '#shared/runtime/log.ts'
import { withDeadline } from '#shared/runtime/time.ts'
import platformFile from '../platform.yml'
import type { ConfigHub } from './hub.ts'
import { type ConfigStore, md5Of } from './store.ts'

export const PLATFORM_FILE = platformFile

const HUB_DEADLINE_MS = 1000

export function hubOf(env: ControlEnv): DurableObjectStub<ConfigHub> {
  return env.CONFIG_HUB.getByName('hub')
}

export function kvKeyOf(app: string): string {
  return `snapshot/${app}`
}

export async function buildSnapshot(store: ConfigStore, app: string): Promise<Snapshot> {
  const isGateway = app === GATEWAY_APP
  const [rows, chosenTokenDigests] = await Promise.all([
    store.definitionsOf(app),
    isGateway ? store.chosenTokenDigests() : [],
  ])
  const rules = emptyRuleBook()
  const routeSets: RouteSet[] = []
  let gatewaySettings = GatewaySettings.parse({})
  let guardSettings = GuardSettings.parse({})
  for (const { definition } of rows) {
    if (definition?.kind === 'guard') guardSettings = { ...guardSettings, ...definition.settings }
    if (definition?.kind === 'gateway') gatewaySettings = { ...gatewaySettings, ...definition.settings }
    if (definition?.kind === 'routes') routeSets.push(definition.set)
    if (definition?.kind === 'rules') Object.assign(rules, { [definition.type]: definition.rules })
  }
  if (isGateway && !routeSets.some((set) => set.name === PLATFORM_SET)) {
    routeSets.unshift(readRouteFile(PLATFORM_FILE, { name: PLATFORM_SET }).set)
  }
  const content = {
    revision: Math.max(0, ...rows.map((row) => row.revision)),
    rules,
    guardSettings,
    gatewaySettings,
    routeSets,
    chosenTokenDigests,
  }
  return { ...content, version: md5Of(JSON.stringify(content)) }
}

/** For the admin API, which must never show a stale one. */
export async function snapshotOf(env: ControlEnv, app: string): Promise<Snapshot> {
  const { snapshot } = await hubOf(env).snapshot(app)
  if (!snapshot) throw new Error('The hub sent no snapshot')
  return snapshot
}

/** From the hub, which is never behind. If that fails or is slow, from KV. */
export async function fetchSnapshot(env: ControlEnv, app: string, knownVersion?: string): Promise<SnapshotAnswer> {
  const fromHub: Promise<SnapshotAnswer> = (async () => hubOf(env).snapshot(app, knownVersion))()
  try {
    return await withDeadline(HUB_DEADLINE_MS, fromHub)
  } catch (error) {
    logFailure('hub_unreachable', error, { app })
    const snapshot = await env.SNAPSHOTS.get<Snapshot>(kvKeyOf(app), 'json').catch(() => null)
    if (!snapshot) return fromHub
    return { snapshot: snapshot.version === knownVersion ? undefined : snapshot, mayBeStale: true }
  }
}
