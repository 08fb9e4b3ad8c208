import { execFileSync } from 'node:child_process'
import { expect, vi } from 'vitest'
import { ROOT } from '../../cli/workers.ts'
import { call, deadAddress } from './http.ts'
import { userEnv } from './processes.ts'
import { PipeReader } from './readers.ts'

const ANSWER_MS = 45_000

/** The product as a user runs it: by an npm script, in a process group of its own, known only by what it prints and serves. */
export class Product {
  constructor({ script = 'start', cwd = ROOT, dataDir, url, args = [], env }) {
    Object.assign(this, { script, cwd, dataDir, url, args, env })
  }

  /** A later start has the same address and data. */
  async start(output = new PipeReader()) {
    this.url ??= await deadAddress()
    this.output?.close()
    this.output = output
    const [program, ...words] = this.command
    const args = [...words, '--port', new URL(this.url).port, '--data', this.dataDir, ...this.args]
    const child = output.spawn(program, args, { cwd: this.cwd, env: userEnv(this.env), detached: true })
    this.pid = child.pid
    this.groups = new Set([child.pid])
    const isReady = async () =>
      this.announced() && (await this.call('GET', '/_admin/health').catch(() => {}))?.status === 200
    await vi
      .waitUntil(async () => child.exitCode !== null || (await isReady()), { timeout: 150_000, interval: 200 })
      .catch(() => {})
    // A terminal starts the command in a group of its own.
    for (const { group } of this.processes()) this.groups.add(group)
    if (!(await isReady())) throw new Error(`${this.command.join(' ')} did not start in ${this.cwd}:\n${output.text}`)
    this.secrets = this.announced()
    return this
  }

  get command() {
    return ['npm', 'run', this.script, '--']
  }

  /** The secrets to call it with, once it has said that it is ready. */
  announced() {
    const [, demoPassword, adminToken] = /Password +(\S+)\s+Admin token +(\S+)\s/.exec(this.output.text) ?? []
    return adminToken && { demoPassword, adminToken }
  }

  call(method, path, options) {
    return call(method, this.url + path, { signal: AbortSignal.timeout(ANSWER_MS), ...options })
  }

  admin(method, path, body, headers) {
    return this.call(method, `/_admin${path}`, { token: this.secrets.adminToken, body, headers })
  }

  /** Its group, and what that has started in other groups. */
  processes() {
    const all = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,pgid=,stat=,comm='], { encoding: 'utf8' })
      .trim()
      .split('\n')
      .map((row) => row.trim().split(/\s+/))
      .map(([pid, parent, group, state, command]) => ({ pid: +pid, parent: +parent, group: +group, state, command }))
    const own = new Set(all.filter(({ group }) => this.groups?.has(group)))
    for (const { pid } of own) for (const each of all) if (each.parent === pid) own.add(each)
    return [...own].filter(({ state }) => !state.startsWith('Z'))
  }

  async interrupt() {
    this.output.interrupt()
    await this.untilEnded()
  }

  async kill() {
    for (const group of new Set(this.processes().map(({ group }) => group))) {
      try {
        process.kill(-group, 'SIGKILL')
      } catch (error) {
        if (error.code !== 'ESRCH') throw error
      }
    }
    await this.untilEnded()
    this.output?.close()
  }

  untilEnded() {
    return vi.waitFor(() => expect(this.processes()).toEqual([]), { timeout: 30_000, interval: 100 })
  }
}
