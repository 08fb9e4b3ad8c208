import { once } from 'node:events'
import { get } from 'node:http'
import { text } from 'node:stream/consumers'
import { Cron } from 'croner'
import { unstable_readConfig } from 'wrangler'
import { describeError } from '#shared/base/runtime/log.ts'
import type { OwnWorker } from '../own-workers.ts'
import { workersOf } from '../variables.ts'
import { configPathOf } from '../workers.ts'

const SHORT_INTERVAL_MS = 2000
const HOUR_MS = 3_600_000
/** Cloudflare's dialect: in UTC, with Sunday as day 1. */
const DIALECT = { utcOffset: 0, alternativeWeekdays: true } as const

interface Trigger {
  script: string
  cron: string
}

/** Fires the triggers of Breakwater's workers and of the user's: workerd fires none by itself. */
export function runTriggers(
  send: (trigger: Trigger) => Promise<void>,
  { own, shop, early }: { own: OwnWorker[]; shop: boolean; early: boolean },
): void {
  const platform = workersOf({ shop }).map(configPathOf).flatMap(triggersOf)
  for (const trigger of [...platform, ...own.flatMap(({ configPath }) => triggersOf(configPath))]) {
    const { script, cron } = trigger
    const fire = (): Promise<void> =>
      send(trigger).catch((error) =>
        console.error(`The cron trigger "${cron}" of ${script} failed: ${describeError(error)}`),
      )
    try {
      schedule(cron, fire, { early: early && platform.includes(trigger) })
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
 * `entry` is the origin of Miniflare's entry worker, or its socket. Over HTTP, and never through `getWorker`: Miniflare's
 * proxies block this thread until workerd answers, and workerd may be waiting for this thread to read its log.
 */
export async function fireTrigger(entry: string | { socketPath: string }, { script, cron }: Trigger): Promise<void> {
  const [origin, via] = typeof entry === 'string' ? [entry, {}] : ['http://localhost', entry]
  const url = `${origin}/cdn-cgi/local/scheduled?${new URLSearchParams({ cron })}`
  const [response] = await once(
    get(url, { ...via, agent: false, headers: { 'MF-Route-Override': script } }),
    'response',
  )
  const outcome = await text(response)
  if (outcome !== 'ok') throw new Error(outcome.slice(0, 200))
}
