import { waitUntil } from 'cloudflare:workers'
import type { LiveSource } from '#shared/base/runtime/live.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { withDeadline } from '#shared/base/time/deadline.ts'
import type { ControlService, Snapshot, SnapshotAnswer } from '#shared/contracts/control.ts'

type SnapshotSource = Pick<ControlService, 'snapshot'> & LiveSource

const CACHE = 'snapshots'

/** Short, so that a location which has had no traffic cannot bring back routes from long ago. */
const KEPT_S = 600
const RENEWED_EVERY_MS = 60_000
const PATIENCE_MS = 3000

/**
 * Isolates start all the time, and KV too is read through the control worker. So running isolates leave their snapshot
 * in the location's cache, for one that starts while that worker is down. A named cache answers no client.
 */
export class BackupSnapshot implements SnapshotSource {
  /** A cache is shared by the zone, so the key has a host name that this deployment serves. */
  hostname = ''
  readonly #control: SnapshotSource
  #held: Snapshot | undefined
  #renewAt = 0

  constructor(control: SnapshotSource) {
    this.#control = control
  }

  get lagMs(): number {
    return this.#control.lagMs
  }

  async snapshot(app: string, knownVersion?: string): Promise<SnapshotAnswer> {
    try {
      const answer = await (knownVersion ? this.#control.snapshot(app, knownVersion) : this.#first(app))
      if (answer.snapshot && !answer.mayBeStale) this.#renewAt = 0
      if (answer.snapshot && !(knownVersion && answer.mayBeStale)) this.#held = answer.snapshot
      return answer
    } finally {
      // Also while the control worker is down, so that the backup outlasts the fault.
      waitUntil(this.#renew(Date.now()).catch((error: unknown) => logFailure('spare_snapshot_not_kept', error)))
    }
  }

  get #key(): string {
    return `https://${this.hostname}/_admin/snapshot`
  }

  async #first(app: string): Promise<SnapshotAnswer> {
    const answer = this.#control.snapshot(app)
    try {
      return await withDeadline(PATIENCE_MS, answer)
    } catch {
      const backup = await (await caches.open(CACHE)).match(this.#key)
      return backup ? { snapshot: await backup.json<Snapshot>(), mayBeStale: true } : answer
    }
  }

  async #renew(now: number): Promise<void> {
    if (!this.#held || now < this.#renewAt) return
    this.#renewAt = now + RENEWED_EVERY_MS
    // No secret is written anywhere. An isolate that starts from this refuses the routes that need one, until the
    // control worker is back and sends the snapshot again for the other version.
    const { secrets, ...rest } = this.#held
    const stored = secrets ? { ...rest, version: `${rest.version} without secrets` } : rest
    const response = Response.json(stored, { headers: { 'cache-control': `max-age=${KEPT_S}` } })
    await (await caches.open(CACHE)).put(this.#key, response)
  }
}
