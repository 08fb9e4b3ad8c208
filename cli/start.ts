import type { Miniflare } from 'miniflare'
import { sleep } from '#shared/runtime/time.ts'
import { buildWorkers } from './build.ts'
import { banner } from './local/banner.ts'
import { claimDataDir } from './local/claim.ts'
import { checkPort } from './local/door.ts'
import { doorTo, startPlatform } from './local/platform.ts'
import { loadSecrets } from './local/secrets.ts'
import { scriptNameOf } from './workers.ts'

const CRON_INTERVAL_MS = 2000

export interface ServeOptions {
  port: number
  data: string
}

export async function start({ port, data: dataDir }: ServeOptions): Promise<void> {
  await checkPort(port)
  claimDataDir(dataDir)
  const secrets = loadSecrets(dataDir, process.env)
  await buildWorkers(console.log)

  // Miniflare kills workerd when this process exits or is signalled.
  const platformHost = process.env.BREAKWATER_PLATFORM_HOST
  const platform = await startPlatform({ dataDir, secrets, platformHost })
  void runCron(platform)
  const { origin } = await doorTo(platform, scriptNameOf('gateway'), port)
  console.log(banner(platformHost ? `http://${platformHost}` : origin, dataDir, secrets))
}

/** workerd fires no cron triggers by itself. They come more often here, so that a short timeout can be tried out. */
async function runCron(platform: Miniflare): Promise<void> {
  try {
    await sleep(CRON_INTERVAL_MS)
    await (await platform.getWorker(scriptNameOf('order'))).scheduled({ cron: '* * * * *' })
  } catch (error) {
    console.error(`The order worker's cron trigger failed: ${error instanceof Error ? error.message : error}`)
  }
  void runCron(platform)
}
