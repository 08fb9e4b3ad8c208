import { join } from 'node:path'
import { buildWorkers, bundle } from './build.ts'
import { banner } from './local/banner.ts'
import { claimDataDir } from './local/claim.ts'
import { runTriggers } from './local/cron.ts'
import { checkPort } from './local/listener.ts'
import { bufferOutput } from './local/output.ts'
import { bundledWorker, listenerFor, startPlatform } from './local/platform.ts'
import { loadSecrets } from './local/secrets.ts'
import { ownWorkerAt } from './own-workers.ts'
import { scriptNameOf } from './workers.ts'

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
  bufferOutput()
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
    runtime: { unsafeTriggerHandlers: true },
    arrange(workers) {
      const bindings = own.map(({ binding, script }) => [binding, { name: script, props: { caller: 'gateway' } }])
      workers.gateway.serviceBindings = { ...workers.gateway.serviceBindings, ...Object.fromEntries(bindings) }
      return [
        // The first gets whatever reaches Miniflare's entry without naming a worker, so it must be the gateway.
        ...Object.values(workers).toReversed(),
        ...own.map(({ configPath, script }) => bundledWorker(script, configPath, bundleDirOf(script))),
      ]
    },
  })
  runTriggers((await platform.ready).origin, worker)
  const { origin } = await listenerFor(platform, scriptNameOf('gateway'), port)
  console.log(banner(platformHost ? `http://${platformHost}` : origin, dataDir, secrets))
}
