import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect } from 'vitest'
import { run } from './processes.ts'
import { Product } from './product.ts'
import { routeFile } from './routes.ts'

/** `breakwater serve`, started as the manual's systemd unit starts it. */
export class Server extends Product {
  constructor({ secrets = { adminToken: randomUUID() }, ...options }) {
    super({ env: { BREAKWATER_ADMIN_TOKEN: secrets.adminToken }, ...options })
    this.secrets = secrets
  }

  get command() {
    return [process.execPath, 'bin/breakwater.js', 'serve']
  }

  announced() {
    return this.output.text.includes('"event":"listening"') && this.secrets
  }

  /** Fails on a line that is not JSON. */
  get logs() {
    return this.output.text
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
  }

  logged(event) {
    return this.logs.filter((line) => line.event === event)
  }

  async publishRoutes(routes) {
    const answer = await this.admin('PUT', '/api/routes/test', routeFile(routes))
    expect(answer.status, answer.text).toBe(200)
    return answer.json
  }
}

export function breakwater(...args) {
  return run(process.execPath, ['bin/breakwater.js', ...args])
}

/** A folder for the tests of one file. Returns a function that names a path in it. */
export function useScratch() {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  afterAll(() => rmSync(folder, { recursive: true, force: true }))
  return (...names) => join(folder, ...names)
}
