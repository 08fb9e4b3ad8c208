import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, inject } from 'vitest'
import { HOST } from '../../cli/local/listener.ts'
import { listenerFor, runWorkers, startPlatform } from '../../cli/local/platform.ts'
import { loadSecrets } from '../../cli/local/secrets.ts'
import { DATABASES, scriptNameOf } from '../../cli/workers.ts'
import { call } from './http.ts'
import { realWait, TestClock } from './time.ts'

/** The whole product on workerd, on free ports, for the tests of one file. */
export function useStack(options = {}) {
  const stack = new Stack(options)
  beforeAll(() => stack.start())
  afterAll(() => stack.destroy())
  return stack
}

export class Stack {
  logs = []
  /** One address for each copy of the gateway. A copy is an isolate of its own. */
  urls = []

  /**
   * `arrange` may change the workers' options in place, and returns any further workers. `clock` gives the workers a
   * `TestClock`. `fresh` makes the data as a first `npm start` does, instead of copying the prepared folder.
   */
  constructor({
    copies = 1,
    shop,
    mail = 'console',
    arrange = () => [],
    runtime,
    env,
    clock = false,
    fresh = env !== undefined,
    onLog = (message) => this.logs.push(message),
  } = {}) {
    Object.assign(this, { copies, shop, mail, arrange, runtime, env, fresh, onLog })
    if (clock) this.clock = new TestClock()
  }

  get url() {
    return this.urls[0]
  }

  async start({ migrate = true } = {}) {
    const isCopy = !this.dataDir && !this.fresh
    this.dataDir ??= mkdtempSync(join(tmpdir(), 'breakwater-'))
    if (isCopy) cpSync(inject('preparedData'), this.dataDir, { recursive: true })
    this.secrets = loadSecrets(this.dataDir, this.env ?? {})
    const names = Array.from({ length: this.copies }, (_, copy) =>
      copy === 0 ? 'breakwater' : `breakwater-copy-${copy}`,
    )
    this.miniflare = await (migrate && !isCopy ? startPlatform : runWorkers)({
      dataDir: this.dataDir,
      shop: this.shop,
      mail: this.mail || undefined,
      secrets: this.secrets,
      runtime: {
        unsafeInspectDurableObjects: true,
        handleStructuredLogs: ({ message }) => this.onLog(message),
        ...this.runtime,
      },
      arrange: (workers) => {
        const extra = this.arrange(workers)
        const { gateway, ...inner } = workers
        const gateways = names.map((name) => ({ ...gateway, name, unsafeDirectSockets: [{ host: HOST, port: 0 }] }))
        const all = [...gateways, ...Object.values(inner), ...extra]
        return this.clock?.install(all) ?? all
      },
    })
    await this.clock?.connect(this.miniflare)
    this.listeners = await Promise.all(names.map((name) => listenerFor(this.miniflare, name, 0)))
    this.urls = this.listeners.map((listener) => listener.origin)
  }

  async stop() {
    await Promise.all(this.listeners?.map((listener) => listener.close()) ?? [])
    await this.miniflare?.dispose()
  }

  async restart() {
    await this.stop()
    await this.start()
  }

  async destroy() {
    await this.stop()
    rmSync(this.dataDir, { recursive: true, force: true })
  }

  call(method, path, options) {
    return call(method, this.url + path, options)
  }

  admin(method, path, body, headers) {
    return this.call(method, `/_admin${path}`, { token: this.secrets.adminToken, body, headers })
  }

  /** Publishes something that must be accepted, and gives every copy its 2 s to learn of it. */
  async publish(...changes) {
    for (const [path, body] of changes) {
      const answer = await this.admin('PUT', `/api/${path}`, body)
      expect(answer.status, answer.text).toBe(200)
    }
    if (this.copies > 1) await (this.clock?.skip(2000) ?? realWait(2000, 'this stack has no clock to move'))
  }

  async query(owner, sql, ...params) {
    const database = await this.miniflare.getD1Database(DATABASES[owner], scriptNameOf(owner))
    return (
      await database
        .prepare(sql)
        .bind(...params)
        .all()
    ).results
  }

  /** The runtime may have evicted an idle object already. Returns whether it was still running. */
  evict(className, object, script = scriptNameOf('control')) {
    return this.miniflare.unsafeEvictDurableObject(script, className, object).then(
      () => true,
      (error) => (error.message.includes('not currently running') ? false : Promise.reject(error)),
    )
  }
}
