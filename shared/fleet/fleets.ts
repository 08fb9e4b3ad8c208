import QuickLRU from 'quick-lru'
import type { Headcount, Snapshot, SnapshotAnswer } from '../contracts/control.ts'
import { Census } from '../messaging/census.ts'

/** Any name can be asked about, so those that were not asked about lately are forgotten. */
const MAX_APPS = 1000

/** Every busy isolate checks its version each second, so those checks tell how many each application has. */
export class Fleets {
  readonly #byApp = new QuickLRU<string, Census>({ maxSize: MAX_APPS })

  answer(
    app: string,
    snapshot: Snapshot,
    { knownVersion, caller }: { knownVersion?: string; caller?: Headcount },
    now: number,
  ): SnapshotAnswer {
    const census = this.#byApp.get(app) ?? new Census()
    this.#byApp.set(app, census)
    const isolates = caller ? census.see(caller.id, now, caller.isolates) : census.total(now)
    return {
      snapshot: snapshot.version === knownVersion ? undefined : snapshot,
      isCrowded: isolates >= snapshot.guardSettings.relayFromIsolates,
    }
  }
}
