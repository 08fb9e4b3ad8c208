import type { Miniflare } from 'miniflare'
import { buildWorkers } from './build.ts'
import { banner } from './local/banner.ts'
import { claimDataDir } from './local/claim.ts'
import { checkPort } from './local/door.ts'
import { doorTo, startPlatform } from './local/platform.ts'
import { loadSecrets } from './local/secrets.ts'
import { scriptNameOf } from './workers.ts'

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
  setInterval(() => runCron(platform), 60_000)
  const { origin } = await doorTo(platform, scriptNameOf('gateway'), port)
  console.log(banner(platformHost ? `http://${platformHost}` : origin, dataDir, secrets))
}

/** workerd fires no cron triggers by itself. */
async function runCron(platform: Miniflare): Promise<void> {
  try {
    await (await platform.getWorker(scriptNameOf('order'))).scheduled({ cron: '* * * * *' })
  } catch (error) {
    console.error(`The order worker's cron trigger failed: ${error instanceof Error ? error.message : error}`)
  }
}
