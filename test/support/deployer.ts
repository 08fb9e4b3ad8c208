import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect } from 'vitest'
import { ROOT, WRANGLER, WRANGLER_ENV } from '../../cli/workers.ts'
import manifest from '../../package.json' with { type: 'json' }
import { CloudflareApi } from './cloudflare-api.ts'
import { run } from './processes.ts'

/** Someone with a copy of the project that they may edit, and a new account on the stand-in. */
export class Deployer {
  api = new CloudflareApi()

  async start() {
    this.home = mkdtempSync(join(tmpdir(), 'breakwater-'))
    this.project = join(this.home, 'project')
    mkdirSync(this.project)
    for (const name of [...manifest.files, 'package.json', 'examples'])
      cpSync(join(ROOT, name), join(this.project, name), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules'), join(this.project, 'node_modules'))
    await this.api.start()
  }

  stop() {
    this.api.server.close()
    rmSync(this.home, { recursive: true })
  }

  read(path) {
    return readFileSync(join(this.project, path), 'utf8')
  }

  edit(path, change) {
    writeFileSync(join(this.project, path), change(this.read(path)))
  }

  node(args, { env, cwd = this.project } = {}) {
    // So that wrangler can find nobody's real sign-in.
    const away = { XDG_CONFIG_HOME: this.home, WRANGLER_CACHE_DIR: this.home, HOME: this.home }
    return run(process.execPath, args, {
      cwd,
      env: { ...WRANGLER_ENV, ...this.api.env, ...away, INIT_CWD: cwd, ...env },
    })
  }

  wrangler(...args) {
    return this.node([WRANGLER, ...args])
  }

  deploy(...args) {
    return this.node(['cli/main.ts', 'deploy', '--json', ...args])
  }

  async mustDeploy(...args) {
    const { code, stdout, stderr } = await this.deploy(...args)
    expect(code, stderr).toBe(0)
    return { ...JSON.parse(stdout), stderr }
  }

  /** Returns what it said. */
  async expectRefusal(command) {
    this.api.changes = []
    const { code, stdout, stderr } = await command(this)
    expect([code, this.api.changes], stderr).toEqual([1, []])
    return stdout + stderr
  }
}

export function useDeployer() {
  const deployer = new Deployer()
  beforeAll(() => deployer.start())
  afterAll(() => deployer.stop())
  return deployer
}
