import { type LiveSource, livePolicy } from '../../base/runtime/live.ts'
import { logFailure } from '../../base/runtime/log.ts'
import { Refreshed } from '../../base/runtime/refreshed.ts'
import type { ControlService, Snapshot } from '../../contracts/control.ts'

const COLD_DEADLINE_MS = 10_000
const WARM_DEADLINE_MS = 1500

export interface Live<Compiled> {
  snapshot: Snapshot
  compiled: Compiled
  /** The hub's stamp when it last said that this snapshot is current. */
  stamp?: string
}

interface LiveOptions<Compiled> {
  app: string
  control: Pick<ControlService, 'snapshot'> & LiveSource
  /** Runs once for each version. */
  compile(snapshot: Snapshot): Compiled
  waitUntil(work: Promise<unknown>): void
}

/** An application's configuration in isolate memory. The last good one is kept through any fault. */
export function liveSnapshot<Compiled>(options: LiveOptions<Compiled>): Refreshed<Live<Compiled>> {
  const { app, control, compile, waitUntil } = options
  let hasLoaded = false

  async function load(current: Live<Compiled> | undefined): Promise<Live<Compiled>> {
    try {
      const { snapshot, mayBeStale, stamp } = await control.snapshot(app, current?.snapshot.version)
      const isNewer = snapshot && !(current && mayBeStale && snapshot.revision <= current.snapshot.revision)
      const live = isNewer ? { snapshot, compiled: compile(snapshot) } : current
      if (!live) throw new Error('The control worker sent no snapshot')
      hasLoaded = true
      return { ...live, stamp }
    } catch (error) {
      logFailure('snapshot_not_refreshed', error, { app })
      throw error
    }
  }

  return new Refreshed(load, {
    ...livePolicy(() => control),
    get deadlineMs(): number {
      return hasLoaded ? WARM_DEADLINE_MS : COLD_DEADLINE_MS
    },
    waitUntil,
  })
}

/** The value of `CHECKED_HEADER`, which spares a bound worker its own trip to the hub. */
export function lastCheckOf<Compiled>(live: Refreshed<Live<Compiled>>): string | undefined {
  const stamp = live.last?.stamp
  return stamp && Number.isFinite(live.currentAt) ? `${stamp} ${live.currentAt}` : undefined
}

export function acceptCheck<Compiled>(live: Refreshed<Live<Compiled>>, check: string, now: number): void {
  const [stamp, at] = check.split(' ')
  if (stamp && stamp === live.last?.stamp) live.confirm(Math.min(now, Number(at)))
}
