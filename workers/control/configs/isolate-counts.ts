import QuickLRU from 'quick-lru'
import { BUSY, type IsolateCount, type Snapshot, type SnapshotAnswer } from '#shared/contracts/control.ts'
import { DEFAULT_SETTINGS } from '#shared/guard/default-settings.ts'
import { ActiveCallers } from '#shared/rpc/active-callers.ts'

/** Any name can be asked about, so those that were not asked about lately are forgotten. */
const MAX_APPS = 1000

/** No isolate counts as less of a busy one than this, since one that has just started may be about to be busy. */
const LEAST_WEIGHT = 1 / 4

/** Every isolate in use checks its version each second, so those checks tell how much traffic each application has. */
export class IsolateCounts {
  readonly #byApp = new QuickLRU<string, { isolates: ActiveCallers; calls: ActiveCallers }>({ maxSize: MAX_APPS })

  answer(
    app: string,
    snapshot: Snapshot,
    { knownVersion, caller }: { knownVersion?: string; caller?: IsolateCount },
    now: number,
  ): SnapshotAnswer {
    const active = this.#byApp.get(app) ?? { isolates: new ActiveCallers(), calls: new ActiveCallers() }
    this.#byApp.set(app, active)
    if (caller) {
      active.isolates.see(caller.id, now, caller.isolates)
      active.calls.see(caller.id, now, caller.calls ?? caller.isolates * BUSY.calls)
    }
    const isolates = active.isolates.total(now)
    const { relayFromIsolates } = snapshot.guardSettings
    const busyIsolates = Math.max(active.calls.total(now) / BUSY.calls, isolates * LEAST_WEIGHT)
    // A relay adds a trip to thin traffic, so a quiet isolate counts only in part. Whoever lowers the setting wants relays.
    const counted = relayFromIsolates < DEFAULT_SETTINGS.relayFromIsolates ? isolates : busyIsolates
    return {
      snapshot: snapshot.version === knownVersion ? undefined : snapshot,
      isCrowded: counted >= relayFromIsolates,
      hasManyIsolates: isolates >= relayFromIsolates,
      isolates,
    }
  }
}
