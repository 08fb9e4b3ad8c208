import { spawn } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { expect, vi } from 'vitest'
import { userEnv } from './processes.ts'

const DONE = '<done>\n'

/** One bash session, into which a reader pastes the manual's code blocks. It ends at the first command that fails. */
export class Terminal {
  #cwd
  #bash
  #stdout = ''
  #stderr = ''

  /** `bin` is the `breakwater` command. The real npx would ask the registry for it if it were missing. */
  constructor({ cwd, bin, env }) {
    this.#cwd = cwd
    const PATH = dirname(process.execPath) + delimiter + process.env.PATH
    this.#bash = spawn('bash', ['-e'], { cwd, env: userEnv({ PATH, ...env }), detached: true })
    this.#bash.stdout.on('data', (text) => (this.#stdout += text))
    this.#bash.stderr.on('data', (text) => (this.#stderr += text))
    this.#bash.stdin.write(`breakwater() { node "${bin}" "$@"; }\nnpx() { "$@"; }\n`)
  }

  /** Resolves to what the commands print. */
  async run(commands) {
    this.#stdout = ''
    this.#bash.stdin.write(`{\n${commands}\n} </dev/null\nprintf '${DONE}'\n`)
    const hasEnded = () => this.#bash.exitCode !== null
    await vi.waitUntil(() => this.#stdout.endsWith(DONE) || hasEnded(), { timeout: 120_000, interval: 20 })
    if (hasEnded()) throw new Error(`This failed:\n${commands}\n${this.#stdout}${this.#stderr}`)
    return this.#stdout.slice(0, -DONE.length)
  }

  /** Does what a code block asks of the reader, and checks that it prints what the page shows. */
  async follow({ language, code, file, output = '' }) {
    if (file) {
      mkdirSync(dirname(join(this.#cwd, file)), { recursive: true })
      writeFileSync(join(this.#cwd, file), code)
    } else if (language === 'sh') {
      // A lone curl only looks, and a reader is slow enough that what it looks for has happened by then.
      const look = () => this.run(`${code.trim()} || true`)
      if (/^curl .*\n$/.test(code)) await expect.poll(look, { message: code, timeout: 30_000 }).toContain(output)
      else expect(await this.run(code), code).toContain(output)
    }
  }

  /** Also ends what it has left in the background. */
  close() {
    try {
      process.kill(-this.#bash.pid, 'SIGKILL')
    } catch (error) {
      if (error.code !== 'ESRCH') throw error
    }
  }
}
