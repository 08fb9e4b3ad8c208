import { CliError } from './errors.ts'
import { banner } from './local/banner.ts'
import { claimDataDir } from './local/claim.ts'
import { fireTrigger, runTriggers } from './local/cron.ts'
import { checkPort, HOST } from './local/listener.ts'
import { bufferOutput } from './local/output.ts'
import { buildAll, listenerFor, startPlatform } from './local/platform.ts'
import { loadSecrets } from './local/secrets.ts'
import { bridgeBeside } from './nacos-bridge/bridge.ts'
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
  const platform = await startPlatform({ dataDir, secrets, platformHost, shop, mail: 'console', own, runtime })
  const entry = await platform.ready
  runTriggers((trigger) => fireTrigger(entry.origin, trigger), { own, shop, early: true })
  // First if the port is known, so that whoever sees a healthy gateway can connect a Nacos client.
  const early = port === 0 ? undefined : await openNacosGrpc(port, platformHost)
  const { origin } = await listenerFor(platform, scriptNameOf('gateway'), port)
  const grpcPort = port === 0 ? await openNacosGrpc(Number(new URL(origin).port), platformHost) : early
  console.log(banner(platformHost ? `http://${platformHost}` : origin, dataDir, secrets, shop, grpcPort))
}

/** Most users have no Nacos client, so a port that is taken must not stop them. */
async function openNacosGrpc(httpPort: number, platformHost: string | undefined): Promise<number | undefined> {
  try {
    return (await bridgeBeside(httpPort, HOST, platformHost)).port
  } catch (error) {
    if (!(error instanceof CliError)) throw error
    console.warn(`Warning: Nacos 2 and 3 clients cannot connect. ${error.message}`)
    return undefined
  }
}
