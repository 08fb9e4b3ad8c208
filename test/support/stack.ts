import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect } from 'vitest'
import { HOST } from '../../cli/local/listener.ts'
import { listenerFor, startPlatform } from '../../cli/local/platform.ts'
import { loadSecrets } from '../../cli/local/secrets.ts'
import { DATABASES, scriptNameOf } from '../../cli/workers.ts'
import { call } from './http.ts'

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

  /** `arrange` may change the workers' options in place, and returns any further workers. */
  constructor({ copies = 1, arrange = () => [], env = {}, onLog = (message) => this.logs.push(message) } = {}) {
    Object.assign(this, { copies, arrange, env, onLog })
  }

  get url() {
    return this.urls[0]
  }

  async start() {
    this.dataDir ??= mkdtempSync(join(tmpdir(), 'breakwater-'))
    this.secrets = loadSecrets(this.dataDir, this.env)
    const names = Array.from({ length: this.copies }, (_, copy) =>
      copy === 0 ? 'breakwater' : `breakwater-copy-${copy}`,
    )
    this.miniflare = await startPlatform({
      dataDir: this.dataDir,
      secrets: this.secrets,
      runtime: { unsafeInspectDurableObjects: true, handleStructuredLogs: ({ message }) => this.onLog(message) },
      arrange: (workers) => {
        const extra = this.arrange(workers)
        const { gateway, ...inner } = workers
        const gateways = names.map((name) => ({ ...gateway, name, unsafeDirectSockets: [{ host: HOST, port: 0 }] }))
        return [...gateways, ...Object.values(inner), ...extra]
      },
    })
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

  /** Publishes something that must be accepted, and waits until every copy has had its 2 s to learn of it. */
  async publish(...changes) {
    for (const [path, body] of changes) {
      const answer = await this.admin('PUT', `/api/${path}`, body)
      expect(answer.status, answer.text).toBe(200)
    }
    if (this.copies > 1) await sleep(2000)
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

  evict(className, name) {
    return this.miniflare.unsafeEvictDurableObject('breakwater-control', className, { name })
  }
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms))
}

/** Waits for the start of one of the guard's 500 ms buckets, so that a burst has a whole window ahead of it. */
export function nextWindow(periodMs = 500) {
  return sleep(periodMs + 5 - (Date.now() % periodMs))
}
