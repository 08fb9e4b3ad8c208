import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { Log, LogLevel, type Miniflare } from 'miniflare'
import { log, logFailure } from '#shared/base/runtime/log.ts'
import { sleep } from '#shared/base/time/deadline.ts'
import { type PlatformOptions, runWorkers } from '../local/platform.ts'

const RETRY_MS = 1000
/** A signal takes effect a moment after it was sent. */
const STOPS_WITHIN_MS = 20

/** workerd, reachable only through two Unix sockets, and started again whenever it ends. */
export class Runtime {
  readonly gateway: { socketPath: string }
  /** Leads to every worker, for their cron triggers. */
  readonly entry: { socketPath: string }
  readonly #options: PlatformOptions
  readonly #sockets: string
  #miniflare: Miniflare | undefined
  #isStopping = false

  constructor(options: PlatformOptions, sockets: string) {
    this.#options = options
    this.#sockets = sockets
    this.gateway = { socketPath: join(sockets, 'gateway') }
    this.entry = { socketPath: join(sockets, 'entry') }
  }

  async start(): Promise<void> {
    process.env.MINIFLARE_WORKERD_PATH = join(import.meta.dirname, 'workerd.sh')
    const workerd: string = createRequire(import.meta.resolve('miniflare'))('workerd').default
    this.#miniflare = await withoutSignalHandlers(() =>
      runWorkers({
        ...this.#options,
        arrange({ gateway, ...inner }) {
          gateway.bindings = { ...gateway.bindings, BREAKWATER_RUNTIME: 'serve' }
          // As a proxy, it takes each request's scheme and host from the request line.
          gateway.unsafeDirectSockets = [{ proxy: true }]
          return [gateway, ...Object.values(inner)]
        },
        runtime: {
          unsafeTriggerHandlers: true,
          unsafeRuntimeEnv: { BREAKWATER_WORKERD: workerd, BREAKWATER_SOCKETS: this.#sockets },
          unsafeHandleRuntimeRestart: () => log('workerd_restarted', {}),
          handleStructuredLogs: ({ level, message }) =>
            console[level === 'error' || level === 'warn' ? level : 'log'](message),
          log: new FaultLog(() => void this.#recover()),
        },
      }),
    )
  }

  async stop(): Promise<void> {
    this.#isStopping = true
    await this.#miniflare?.dispose().catch(() => {})
  }

  /** Runs `work` while workerd can change no file. */
  async whileFrozen<Result>(work: () => Result): Promise<Result> {
    const pid = Number(readFileSync(join(this.#sockets, 'workerd.pid'), 'utf8'))
    process.kill(pid, 'SIGSTOP')
    try {
      await sleep(STOPS_WITHIN_MS)
      return work()
    } finally {
      process.kill(pid, 'SIGCONT')
    }
  }

  /** Miniflare starts workerd again by itself, but gives up if that one attempt fails. */
  async #recover(): Promise<void> {
    const miniflare = this.#miniflare
    const hasFailed = await miniflare?.ready.then(
      () => false,
      () => true,
    )
    if (!hasFailed || miniflare !== this.#miniflare) return
    this.#miniflare = undefined
    await miniflare?.dispose().catch(() => {})
    while (!this.#miniflare && !this.#isStopping) {
      await sleep(RETRY_MS)
      await this.start().catch((error: unknown) => logFailure('workerd_not_started', error))
    }
  }
}

class FaultLog extends Log {
  readonly #onError: () => void

  constructor(onError: () => void) {
    super(LogLevel.WARN)
    this.#onError = onError
  }

  override warn(message: string): void {
    console.warn(message)
  }

  override error(error: Error): void {
    logFailure('workerd_failed', error)
    this.#onError()
  }
}

/** Miniflare's handlers exit at once, which would cut the calls under way. It adds them before it first waits. */
function withoutSignalHandlers<Result>(launch: () => Result): Result {
  const ours = (['SIGINT', 'SIGTERM', 'SIGHUP'] as const).map((signal) => ({ signal, kept: process.listeners(signal) }))
  const result = launch()
  for (const { signal, kept } of ours)
    for (const listener of process.listeners(signal)) if (!kept.includes(listener)) process.off(signal, listener)
  return result
}
