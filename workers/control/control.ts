import { WorkerEntrypoint } from 'cloudflare:workers'
import { eq } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import type { ControlService, SnapshotAnswer } from '#shared/contracts/control.ts'
import type { MetricsBatch } from '#shared/guard/metrics/series.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { fetchSnapshot } from './configs/snapshots.ts'
import { metricsOf } from './metrics/metrics-object.ts'
import { machineTokens } from './schema.ts'

/** What other workers call over their CONTROL binding. */
export class Control extends WorkerEntrypoint<ControlEnv> implements ControlService {
  snapshot(app: string, knownVersion?: string): Promise<SnapshotAnswer> {
    return fetchSnapshot(this.env, app, knownVersion)
  }

  async reportMetrics(app: string, batch: MetricsBatch): Promise<void> {
    await metricsOf(this.env, app).add(batch)
  }

  async identifyMachine(tokenDigest: string): Promise<Principal | null> {
    const token = await drizzle(this.env.CONTROL_DB)
      .select()
      .from(machineTokens)
      .where(eq(machineTokens.digest, tokenDigest))
      .get()
    return token
      ? { kind: 'machine', id: token.id, name: token.name, merchant: null, permissions: ['platform:admin'] }
      : null
  }
}
