import { Cron } from 'croner'
import { unstable_readConfig } from 'wrangler'
import { describeError } from '#shared/base/runtime/log.ts'
import { configPathOf, WORKERS } from '../workers.ts'

const SHORT_INTERVAL_MS = 2000
const HOUR_MS = 3_600_000
/** Cloudflare's dialect: in UTC, with Sunday as day 1. */
const DIALECT = { utcOffset: 0, alternativeWeekdays: true } as const

interface Trigger {
  script: string
  cron: string
}

/**
 * Fires the triggers of Breakwater's workers, and of the user's at `ownConfigPaths`: workerd fires none by itself.
 * `entryUrl` is the address of Miniflare's entry worker.
 */
export function runTriggers(entryUrl: string, ownConfigPaths: string[]): void {
  const platform = WORKERS.map(configPathOf).flatMap(triggersOf)
  const own = ownConfigPaths.flatMap(triggersOf)
  for (const trigger of [...platform, ...own]) {
    const { script, cron } = trigger
    const fire = (): Promise<void> =>
      fireTrigger(entryUrl, trigger).catch((error) =>
        console.error(`The cron trigger "${cron}" of ${script} failed: ${describeError(error)}`),
      )
    try {
      schedule(cron, fire, { early: platform.includes(trigger) })
    } catch (error) {
      console.error(`The cron trigger "${cron}" of ${script} will not run: ${describeError(error)}`)
    }
  }
}

function triggersOf(configPath: string): Trigger[] {
  const { name: script = '', triggers } = unstable_readConfig({ config: configPath })
  return (triggers.crons ?? []).map((cron: string) => ({ script, cron }))
}

/**
 * Calls `fire` when `cron` says, but never while its last call is under way. `early` is for trying things out without
 * waiting: the first call comes after 2 s, and so does every other if `cron` is due more than once an hour.
 */
export function schedule(cron: string, fire: () => Promise<void>, { early }: { early: boolean }): void {
  // The library's own message would offer six and seven too.
  if (cron.trim().split(/\s+/).length !== 5) throw new Error('It must have five fields')
  const [first, second] = new Cron(cron, DIALECT).nextRuns(2)
  if (!first || !second) throw new Error('It names a day that never comes')
  if (early && second.getTime() - first.getTime() < HOUR_MS) {
    const repeat = (): void => void setTimeout(() => fire().then(repeat), SHORT_INTERVAL_MS)
    repeat()
  } else {
    const job = new Cron(cron, { ...DIALECT, protect: true }, fire)
    if (early) setTimeout(() => job.isBusy() || job.trigger(), SHORT_INTERVAL_MS)
  }
}

/**
 * Over HTTP, and never through `getWorker`: Miniflare's proxies block this thread until workerd answers, and workerd
 * may be waiting for this thread to read its log.
 */
export async function fireTrigger(entryUrl: string, { script, cron }: Trigger): Promise<void> {
  const response = await fetch(`${entryUrl}/cdn-cgi/local/scheduled?${new URLSearchParams({ cron })}`, {
    headers: { 'MF-Route-Override': script },
  })
  const outcome = await response.text()
  if (outcome !== 'ok') throw new Error(outcome.slice(0, 200))
}
