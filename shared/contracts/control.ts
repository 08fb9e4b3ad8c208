import type { MetricsBatch } from '../guard/metrics/series.ts'
import type { RuleBook } from '../guard/rules/rule-book.ts'
import type { GuardSettings } from '../guard/settings.ts'
import type { Principal } from '../identity/principal.ts'
import type { RouteSet } from '../routing/definition.ts'
import type { GatewaySettings } from '../routing/gateway-settings.ts'

export const GATEWAY_APP = 'gateway'

/** Everything that one application's isolates run on, as of one moment. */
export interface Snapshot {
  /** Rises with each published change. */
  revision: number
  /** Differs whenever the content does, which a deploy can cause without a new revision. */
  version: string
  rules: RuleBook
  guardSettings: GuardSettings
  /** The rest is of use to the gateway alone. */
  gatewaySettings: GatewaySettings
  routeSets: RouteSet[]
  /** Machine tokens that an operator chose, and that cannot be known by their prefix. */
  chosenTokenDigests: string[]
}

export interface SnapshotAnswer {
  /** Absent if the caller's is current. */
  snapshot?: Snapshot
  /** It came from KV, which can be a minute behind. */
  mayBeStale?: boolean
}

export interface ControlService {
  snapshot(app: string, knownVersion?: string): Promise<SnapshotAnswer>
  reportMetrics(app: string, batch: MetricsBatch): Promise<void>
  identifyMachine(tokenDigest: string): Promise<Principal | null>
}
