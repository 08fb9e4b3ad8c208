import { join } from 'node:path'
import type { Miniflare } from 'miniflare'
import { sleep } from '#shared/runtime/time.ts'
import { buildWorkers, bundle } from './build.ts'
import { banner } from './local/banner.ts'
import { claimDataDir } from './local/claim.ts'
import { checkPort } from './local/door.ts'
import { bundledWorker, doorTo, startPlatform } from './local/platform.ts'
import { loadSecrets } from './local/secrets.ts'
import { ownWorkerAt } from './own-workers.ts'
import { scriptNameOf } from './workers.ts'

const CRON_INTERVAL_MS = 2000

export interface ServeOptions {
  port: number
  data: string
  worker?: string[]
}

export async function start({ port, data: dataDir, worker = [] }: ServeOptions): Promise<void> {
  await checkPort(port)
  claimDataDir(dataDir)
  const secrets = loadSecrets(dataDir, process.env)
  const own = worker.map(ownWorkerAt)
  const bundleDirOf = (script: string): string => join(dataDir, 'bundles', script)
  await Promise.all([
    buildWorkers(console.log),
    ...own.map(({ configPath, script }) => bundle(configPath, bundleDirOf(script))),
  ])

  // Miniflare kills workerd when this process exits or is signalled.
  const platformHost = process.env.BREAKWATER_PLATFORM_HOST
  const platform = await startPlatform({
    dataDir,
    secrets,
    platformHost,
    arrange(workers) {
      const bindings = own.map(({ binding, script }) => [binding, { name: script, props: { caller: 'gateway' } }])
      workers.gateway.serviceBindings = { ...workers.gateway.serviceBindings, ...Object.fromEntries(bindings) }
      return [
        ...Object.values(workers),
        ...own.map(({ configPath, script }) => bundledWorker(script, configPath, bundleDirOf(script))),
      ]
    },
  })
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
