import { log, logFailure } from '#shared/base/runtime/log.ts'
import { sleep } from '#shared/base/time/deadline.ts'
import { offerBackups } from '../backup/offer.ts'
import { CliError } from '../errors.ts'
import { INVITATION, inviteFirstOperator, type Query } from '../first-operator.ts'
import { chosenAdminToken, setAdminToken } from '../local/admin-token.ts'
import { claimDataDir } from '../local/claim.ts'
import { fireTrigger, runTriggers } from '../local/cron.ts'
import { checkPort } from '../local/listener.ts'
import { flushOutput } from '../local/output.ts'
import { buildAll, withMigratedDatabases } from '../local/platform.ts'
import { loadServerSecrets } from '../local/secrets.ts'
import type { GrpcPort } from '../nacos-bridge/bridge.ts'
import { ownWorkerAt } from '../own-workers.ts'
import { HttpServer } from './http-server.ts'
import { logAsJson } from './json-log.ts'
import { certificateOf, type ServeOptions, siteOf } from './options.ts'
import { Runtime } from './runtime.ts'
import { smtpRelayOf } from './smtp.ts'
import { backupSocketOf, makeSocketsDir } from './sockets.ts'

/** Under the 30 s after which Kubernetes kills a process. */
const DRAIN_MS = 25_000
/** For the log lines and reports that follow an answer. */
const SETTLE_MS = 300
const BACKUP_WAITS_MS = 5000

/** Runs Breakwater for real on this machine. */
export async function serve(options: ServeOptions): Promise<void> {
  if (process.platform === 'win32') throw new CliError('serve needs Linux or macOS.')
  const { data: dataDir, port, host, shop = true } = options
  const platformHost = process.env.BREAKWATER_PLATFORM_HOST
  const [site, certificate] = [siteOf(options, platformHost), certificateOf(options)]
  const adminToken = chosenAdminToken(process.env)
  const mail = smtpRelayOf(options, process.env)
  const own = options.worker?.map(ownWorkerAt) ?? []
  await checkPort(port, host)
  const bridge = options.nacosGrpc ? await import('../nacos-bridge/bridge.ts') : undefined
  if (port !== 0) await bridge?.checkGrpcPort(port, host)
  claimDataDir(dataDir)
  // The databases hold sessions and customers' addresses.
  process.umask(0o077)
  const secrets = loadServerSecrets(dataDir)
  logAsJson()
  if (secrets.demoPassword)
    console.warn(`${dataDir} was made by "start", and still has the demo's accounts and admin token.`)

  await buildAll(dataDir, own, console.log)
  const setupPath = await prepare(dataDir, adminToken)
  const runtime = new Runtime({ dataDir, secrets, platformHost, shop, mail, own }, makeSocketsDir(dataDir))
  const server = new HttpServer({ ...site, ...runtime.gateway }, certificate)
  let grpc: GrpcPort | undefined
  handleSignals(server, runtime, options, async () => grpc?.close())
  await runtime.start()
  runTriggers((trigger) => server.trade.run(() => fireTrigger(runtime.entry, trigger)), { own, shop, early: false })
  offerBackups(backupSocketOf(dataDir), dataDir, (work) =>
    server.trade.alone(BACKUP_WAITS_MS, () => runtime.whileFrozen(work)),
  )

  // First if the port is known, so that whoever sees a healthy gateway can connect a Nacos client.
  if (port !== 0) grpc = await bridge?.bridgeBeside(port, host, platformHost)
  const opened = await server.listen(port, host)
  grpc ??= await bridge?.bridgeBeside(opened, host, platformHost)
  const address = `${certificate ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${opened}`
  const origin = site.origins[0]?.origin ?? address.replace(/\/\/(0\.0\.0\.0|\[::\])/, '//localhost')
  if (setupPath) log('setup_link', { message: INVITATION, url: origin + setupPath })
  log('listening', {
    address,
    nacosGrpcPort: grpc?.port,
    console: `${origin}/_admin/`,
    data: dataDir,
    pid: process.pid,
  })
}

/** Returns the path of the first operator's link, if one is still needed. */
function prepare(dataDir: string, adminToken: string | undefined): Promise<string | undefined> {
  return withMigratedDatabases(dataDir, async (databases) => {
    if (adminToken) await setAdminToken(databases.control, adminToken, Date.now())
    const query: Query = async (owner, statements) =>
      (await databases[owner].batch(statements.map((sql) => databases[owner].prepare(sql)))).at(-1)?.results ?? []
    return inviteFirstOperator(query, Date.now())
  })
}

function handleSignals(
  server: HttpServer,
  runtime: Runtime,
  options: ServeOptions,
  closeBridge: () => Promise<void>,
): void {
  let isStopping = false
  // A signal to the group also comes again through npm or the launcher, so a second one must not hurry the first.
  async function stop(signal: string): Promise<void> {
    if (isStopping) return
    isStopping = true
    log('stopping', { signal, withinMs: DRAIN_MS })
    await closeBridge()
    const [callsCut] = await Promise.all([server.drain(DRAIN_MS), server.trade.ended(DRAIN_MS)])
    await sleep(SETTLE_MS)
    await runtime.stop()
    log('stopped', { callsCut })
    await flushOutput()
    process.exit(0)
  }

  function renewCertificate(): void {
    try {
      const certificate = certificateOf(options)
      if (certificate) server.useCertificate(certificate)
      log('certificate_renewed', {})
    } catch (error) {
      logFailure('certificate_not_renewed', error)
    }
  }

  process
    .on('SIGTERM', stop)
    .on('SIGINT', stop)
    .on('SIGHUP', options.tlsCert ? renewCertificate : stop)
}
