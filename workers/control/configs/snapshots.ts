import { ClientSettings } from '#shared/balancing/settings.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { withDeadline } from '#shared/base/time/deadline.ts'
import { GATEWAY_APP, type IsolateCount, type Snapshot, type SnapshotAnswer } from '#shared/contracts/control.ts'
import { GuardSettings } from '#shared/guard/settings.ts'
import { PLATFORM_SET } from '#shared/routing/definition.ts'
import { readRouteFile } from '#shared/routing/file/read-route-file.ts'
import { GatewaySettings } from '#shared/routing/gateway-settings.ts'
import platformFile from '../platform.yml'
import type { ConfigHub } from './hub.ts'
import { shippedRules } from './shipped-rules.ts'
import { type DefinitionRow, md5Of } from './store.ts'

export const PLATFORM_FILE = platformFile

export const HUB_DEADLINE_MS = 1000

export function hubOf(env: ControlEnv): DurableObjectStub<ConfigHub> {
  return env.CONFIG_HUB.getByName('hub')
}

export function kvKeyOf(app: string): string {
  return `snapshot/${app}`
}

export function buildSnapshot(
  app: string,
  rows: DefinitionRow[],
  forGateway: Pick<Snapshot, 'registeredServices' | 'chosenTokenDigests'>,
): Snapshot {
  const snapshot: Snapshot = {
    revision: Math.max(0, ...rows.map((row) => row.revision)),
    version: '',
    rules: shippedRules(app),
    guardSettings: GuardSettings.parse({}),
    clientSettings: ClientSettings.parse({}),
    gatewaySettings: GatewaySettings.parse({}),
    routeSets: [],
    registeredServices: [],
    chosenTokenDigests: [],
  }
  // Settings are laid over the defaults, so that a release can add one without rewriting what is stored.
  for (const { definition } of rows) {
    if (definition?.kind === 'routes') snapshot.routeSets.push(definition.set)
    if (definition?.kind === 'rules') Object.assign(snapshot.rules, { [definition.type]: definition.rules })
    if (definition?.kind === 'guard') Object.assign(snapshot.guardSettings, definition.settings)
    if (definition?.kind === 'clients') Object.assign(snapshot.clientSettings, definition.settings)
    if (definition?.kind === 'gateway') Object.assign(snapshot.gatewaySettings, definition.settings)
    if (definition?.kind === 'retention') snapshot.retention = definition.settings
  }
  if (app === GATEWAY_APP) {
    const { routeSets } = snapshot
    if (!routeSets.some((set) => set.name === PLATFORM_SET))
      routeSets.unshift(readRouteFile(PLATFORM_FILE, { name: PLATFORM_SET }).set)
    // Otherwise every new service would make every isolate compile its routes again.
    if (routeSets.some((set) => 'discovery.locator.enabled' in set.settings))
      snapshot.registeredServices = forGateway.registeredServices
    snapshot.chosenTokenDigests = forGateway.chosenTokenDigests
  }
  return { ...snapshot, version: md5Of(JSON.stringify(snapshot)) }
}

/** For the admin API, which must never show a stale one. */
export async function snapshotOf(env: ControlEnv, app: string): Promise<Snapshot> {
  const { snapshot } = await hubOf(env).snapshot(app)
  if (!snapshot) throw new Error('The hub sent no snapshot')
  return snapshot
}

/** From the hub, which is never behind. If that fails or is slow, from KV. */
export async function fetchSnapshot(
  env: ControlEnv,
  app: string,
  knownVersion?: string,
  caller?: IsolateCount,
): Promise<SnapshotAnswer> {
  const fromHub: Promise<SnapshotAnswer> = (async () => hubOf(env).snapshot(app, knownVersion, caller))()
  try {
    return await withDeadline(HUB_DEADLINE_MS, fromHub)
  } catch (error) {
    logFailure('hub_unreachable', error, { app })
    const snapshot = await lastPublished(env, app).catch(() => null)
    if (!snapshot) return fromHub
    return { snapshot: snapshot.version === knownVersion ? undefined : snapshot, mayBeStale: true }
  }
}

/** An application for which nothing has been published has no key, and runs on the defaults. */
async function lastPublished(env: ControlEnv, app: string): Promise<Snapshot | null> {
  const stored = await env.SNAPSHOTS.get<Snapshot>(kvKeyOf(app), 'json')
  if (stored || app === GATEWAY_APP) return stored
  return buildSnapshot(app, [], { registeredServices: [], chosenTokenDigests: [] })
}
