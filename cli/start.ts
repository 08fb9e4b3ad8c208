import { banner } from './local/banner.ts'
import { claimDataDir } from './local/claim.ts'
import { fireTrigger, runTriggers } from './local/cron.ts'
import { checkPort } from './local/listener.ts'
import { bufferOutput } from './local/output.ts'
import { buildAll, listenerFor, startPlatform } from './local/platform.ts'
import { loadSecrets } from './local/secrets.ts'
import { ownWorkerAt } from './own-workers.ts'
import { scriptNameOf } from './workers.ts'

export interface StartOptions {
  port: number
  data: string
  worker?: string[]
  shop?: boolean
}

export async function start({ port, data: dataDir, worker = [], shop = true }: StartOptions): Promise<void> {
  await checkPort(port)
  claimDataDir(dataDir)
  const secrets = loadSecrets(dataDir, process.env)
  const own = worker.map(ownWorkerAt)
  bufferOutput()
  await buildAll(dataDir, own, console.log)

  // Miniflare kills workerd when this process exits or is signalled.
  const platformHost = process.env.BREAKWATER_PLATFORM_HOST
  const runtime = { unsafeTriggerHandlers: true }
  const platform = await startPlatform({ dataDir, secrets, platformHost, shop, own, runtime })
  const entry = await platform.ready
  runTriggers((trigger) => fireTrigger(entry.origin, trigger), { own, shop, early: true })
  const { origin } = await listenerFor(platform, scriptNameOf('gateway'), port)
  console.log(banner(platformHost ? `http://${platformHost}` : origin, dataDir, secrets, shop))
}
