import QuickLRU from 'quick-lru'
import type { IsolateCount, Snapshot, SnapshotAnswer } from '#shared/contracts/control.ts'
import { ActiveCallers } from '#shared/rpc/active-callers.ts'

/** Any name can be asked about, so those that were not asked about lately are forgotten. */
const MAX_APPS = 1000

/** Every busy isolate checks its version each second, so those checks tell how many each application has. */
export class IsolateCounts {
  readonly #byApp = new QuickLRU<string, ActiveCallers>({ maxSize: MAX_APPS })

  answer(
    app: string,
    snapshot: Snapshot,
    { knownVersion, caller }: { knownVersion?: string; caller?: IsolateCount },
    now: number,
  ): SnapshotAnswer {
    const callers = this.#byApp.get(app) ?? new ActiveCallers()
    this.#byApp.set(app, callers)
    const isolates = caller ? callers.see(caller.id, now, caller.isolates) : callers.total(now)
    return {
      snapshot: snapshot.version === knownVersion ? undefined : snapshot,
      isCrowded: isolates >= snapshot.guardSettings.relayFromIsolates,
    }
  }
}
