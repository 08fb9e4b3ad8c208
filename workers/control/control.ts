import { WorkerEntrypoint } from 'cloudflare:workers'
import type { Endpoint, ServiceName } from '#shared/balancing/endpoint.ts'
import type { AdminChange, ConfigBundle, ConfigKey, ControlService, SnapshotAnswer } from '#shared/contracts/control.ts'
import type { MetricsBatch } from '#shared/guard/metrics/series.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { recordChange } from './changes.ts'
import { acceptBundle, acceptedBundle, fetchBundle } from './configs/bundles.ts'
import { fetchSnapshot, hubOf } from './configs/snapshots.ts'
import { metricsOf } from './metrics/metrics-object.ts'
import { registryOf } from './registry/registry-object.ts'

/** What other workers call over their CONTROL binding. */
export class Control extends WorkerEntrypoint<ControlEnv> implements ControlService {
  snapshot(app: string, knownVersion?: string): Promise<SnapshotAnswer> {
    return fetchSnapshot(this.env, app, knownVersion)
  }

  recordChange(change: AdminChange): Promise<void> {
    return recordChange(this.env, change)
  }

  async reportMetrics(app: string, batch: MetricsBatch): Promise<void> {
    await metricsOf(this.env, app).add(batch)
  }

  /** From the hub's memory, so that a client who keeps trying costs no database read. */
  async identifyMachine(tokenDigest: string): Promise<Principal | null> {
    return hubOf(this.env).identify(tokenDigest)
  }

  async endpoints({ namespace, group, name }: ServiceName): Promise<Endpoint[]> {
    return registryOf(this.env, namespace).endpoints(`${group}@@${name}`)
  }

  configs(keys: ConfigKey[], knownStamp?: string): Promise<ConfigBundle | null> {
    return fetchBundle(this.env, keys, knownStamp)
  }

  acceptConfigs(keys: ConfigKey[], versions: (number | null)[]): Promise<void> {
    return acceptBundle(this.env, keys, versions)
  }

  acceptedConfigs(keys: ConfigKey[]): Promise<ConfigBundle['files'] | null> {
    return acceptedBundle(this.env, keys)
  }
}
