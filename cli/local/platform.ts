import { readdirSync } from 'node:fs'
import { basename, join } from 'node:path'
import { convertV4MiniflareOptions, Miniflare, type V4SharedOptions, type V4WorkerOptions } from 'miniflare'
import { unstable_getMiniflareWorkerOptions, unstable_readConfig } from 'wrangler'
import {
  bundleDirOf,
  configPathOf,
  DATABASES,
  type DatabaseOwner,
  ROOT,
  scriptNameOf,
  WORKERS,
  type WorkerName,
} from '../workers.ts'
import { seed } from './demo.ts'
import { HOST, type Listener, listen } from './listener.ts'
import { migrate } from './migrate.ts'
import { fetchDirectly } from './network.ts'
import type { Secrets } from './secrets.ts'

export interface PlatformOptions {
  dataDir: string
  secrets: Secrets
  platformHost?: string
  /** For tests and benchmarks, which add workers, such as more copies of the gateway. */
  arrange?(workers: Record<WorkerName, V4WorkerOptions>): V4WorkerOptions[]
  runtime?: V4SharedOptions
}

/** Brings the data folder up to date, and runs the built workers on it. */
export async function startPlatform(options: PlatformOptions): Promise<Miniflare> {
  await prepareData(options.dataDir, options.secrets)
  return runWorkers(options)
}

/** Runs the built workers on workerd, over a data folder that is prepared already. */
export function runWorkers({ dataDir, secrets, platformHost, arrange, runtime }: PlatformOptions): Promise<Miniflare> {
  const workers = Object.fromEntries(WORKERS.map((name) => [name, workerOptions(name)])) as Record<
    WorkerName,
    V4WorkerOptions
  >
  workers.sso.bindings = { ...workers.sso.bindings, KEY_ENCRYPTION_SECRET: secrets.keyEncryptionSecret }
  if (platformHost) workers.gateway.bindings = { ...workers.gateway.bindings, PLATFORM_HOST: platformHost }
  // A socket straight to the gateway. Miniflare's own entry would let a client pick an inner worker by a header.
  workers.gateway.unsafeDirectSockets = [{ host: HOST, port: 0 }]
  const arranged = arrange?.(workers) ?? Object.values(workers)
  fetchDirectly(workers.gateway)
  return launch(dataDir, arranged, runtime)
}

export async function listenerFor(miniflare: Miniflare, worker: string, port: number): Promise<Listener> {
  return listen(port, Number((await miniflare.unsafeGetDirectURL(worker)).port))
}

/** Migrates and seeds the databases, which `npm start` and `wrangler dev` then find in the same place. */
export async function prepareData(dataDir: string, secrets: Secrets): Promise<void> {
  const owners = Object.keys(DATABASES) as DatabaseOwner[]
  const d1Databases = Object.assign({}, ...owners.map((owner) => optionsFromConfig(configPathOf(owner)).d1Databases))
  const miniflare = await launch(dataDir, [{ name: 'setup', modules: true, script: 'export default {}', d1Databases }])
  try {
    const bindings = await miniflare.getBindings<Record<string, D1Database>>()
    const entries = owners.map((owner) => [owner, bindings[DATABASES[owner]]])
    const databases = Object.fromEntries(entries) as Record<DatabaseOwner, D1Database>
    await Promise.all(owners.map((owner) => migrate(databases[owner], owner)))
    await seed(databases, secrets, Date.now())
  } finally {
    await miniflare.dispose()
  }
}

/** A worker as its wrangler.toml describes it, over the bundle that wrangler built from it. */
export function bundledWorker(name: string, configPath: string, bundleDir: string): V4WorkerOptions {
  const texts = readdirSync(bundleDir).filter((file) => /\.(css|yml|txt)$/.test(file))
  const main = basename(unstable_readConfig({ config: configPath }).main ?? 'index').replace(/\.tsx?$/, '.js')
  return {
    ...optionsFromConfig(configPath),
    name,
    modulesRoot: bundleDir,
    modules: [
      { type: 'ESModule', path: join(bundleDir, main) },
      ...texts.map((file) => ({ type: 'Text' as const, path: join(bundleDir, file) })),
    ],
    // Otherwise Miniflare rewrites the headers of every outbound fetch.
    stripCfConnectingIp: false,
  }
}

function workerOptions(worker: WorkerName): V4WorkerOptions {
  return bundledWorker(scriptNameOf(worker), configPathOf(worker), bundleDirOf(worker))
}

function optionsFromConfig(configPath: string): Omit<V4WorkerOptions, 'modules' | 'script' | 'scriptPath'> {
  // Secrets come from the data folder, so wrangler must not go looking for them.
  const config = { ...unstable_readConfig({ config: configPath }), secrets: undefined }
  const { modulesRules: _bundled, ...options } = unstable_getMiniflareWorkerOptions(config).workerOptions
  return options
}

async function launch(dataDir: string, workers: V4WorkerOptions[], runtime?: V4SharedOptions): Promise<Miniflare> {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: HOST,
      port: 0,
      cf: false,
      rootPath: ROOT,
      resourcePersistencePath: join(dataDir, 'v3'),
      ...runtime,
      workers,
    }),
  )
  try {
    await miniflare.ready
    return miniflare
  } catch (error) {
    await miniflare.dispose().catch(() => {})
    throw error
  }
}
