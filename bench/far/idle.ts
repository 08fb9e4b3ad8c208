import { fireTrigger } from '../../cli/local/cron.ts'
import { scriptNameOf } from '../../cli/workers.ts'
import type { Usage } from '../bill.ts'
import type { FarSite } from './site.ts'
import { usageOf } from './thin-traffic.ts'
import { drain } from './trips.ts'

const TRIGGERS = [
  { script: scriptNameOf('order'), cron: '* * * * *', everyS: 60 },
  { script: scriptNameOf('sso'), cron: '* * * * *', everyS: 60 },
  { script: scriptNameOf('control'), cron: '17 * * * *', everyS: 3600 },
]

/** What the cron triggers use, which is all that runs without traffic. `entryUrl` is Miniflare's. */
export async function idleUsage(site: FarSite, entryUrl: string): Promise<Omit<Usage, 'cpuMs'>> {
  const { spans } = site.distance
  const usage = { requests: 0, objectCalls: 0, objectMs: 0, rowsRead: 0, rowsWritten: 0, logEvents: 0 }
  for (const { everyS, ...trigger } of TRIGGERS) {
    // The first run clears up what the demo data has left for it.
    await fireTrigger(entryUrl, trigger)
    await drain(site)
    await site.clock.skip(60_000)
    const from = spans.length
    await fireTrigger(entryUrl, trigger)
    await drain(site)
    const used = { requests: 1, ...usageOf(spans.slice(from)) }
    for (const item of Object.keys(used) as (keyof typeof used)[]) usage[item] += used[item] / everyS
  }
  return usage
}
