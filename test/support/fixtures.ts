import { createHash } from 'node:crypto'
import { existsSync, globSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll } from 'vitest'
import { bundle } from '../../cli/build.ts'
import { HOST } from '../../cli/local/listener.ts'
import { bundledWorker } from '../../cli/local/platform.ts'
import { ROOT } from '../../cli/workers.ts'

/** Builds a worker of test/fixtures with wrangler. Call this before `useStack`, and the result inside `arrange`. */
export function useFixture(name) {
  const config = join(ROOT, 'test/fixtures', name, 'wrangler.toml')
  const outDir = join(ROOT, 'dist/fixtures', `${name}-${fingerprintOf(name)}`)
  beforeAll(async () => {
    if (existsSync(outDir)) return
    // Another file may be building the same, so the folder gets its name only once it is complete.
    const draft = `${outDir}-${process.pid}`
    await bundle(config, draft)
    try {
      renameSync(draft, outDir)
    } catch (error) {
      if (!existsSync(outDir)) throw error
      rmSync(draft, { recursive: true })
    }
  })
  return (workerName = name) => ({
    ...bundledWorker(workerName, config, outDir),
    unsafeDirectSockets: [{ host: HOST, port: 0 }],
  })
}

/** The stamps of the workers' bundles stand for all of the product's sources. */
function fingerprintOf(name) {
  const hash = createHash('sha256')
  const files = globSync(['dist/*/.sources', 'lib/**/*.js', `test/fixtures/${name}/*.{ts,toml}`], { cwd: ROOT })
  for (const file of files.sort()) hash.update(readFileSync(join(ROOT, file)))
  return hash.digest('hex').slice(0, 12)
}

/**
 * Puts an object between the gateways and the real guard objects, which counts their messages and can be told to
 * fail or hang. Returns the worker to add.
 */
export function interposeGuard(workers, client = 'gateway') {
  workers[client].durableObjects = {
    ...workers[client].durableObjects,
    GUARD: { className: 'Interposer', scriptName: 'interposer', useSQLite: true },
  }
  return {
    name: 'interposer',
    compatibilityDate: workers.gateway.compatibilityDate,
    modules: true,
    durableObjects: {
      SELF: { className: 'Interposer', useSQLite: true },
      REAL: { className: 'GuardObject', scriptName: 'breakwater-control', useSQLite: true },
    },
    script: `
      import { DurableObject } from 'cloudflare:workers'
      const state = { mode: 'pass', messages: 0 }
      export class Interposer extends DurableObject {
        async exchange(envelope) {
          state.messages++
          if (state.mode === 'fail') throw Object.assign(new Error('overloaded'), { overloaded: true })
          while (state.mode === 'hang') await scheduler.wait(50)
          return this.env.REAL.getByName(this.ctx.id.name).exchange(envelope)
        }
      }
      export default { fetch: async (request) => Response.json(Object.assign(state, await request.json())) }`,
  }
}

export async function tellInterposer(stack, changes = {}, name = 'interposer') {
  const worker = await stack.miniflare.getWorker(name)
  return (await worker.fetch(`http://${name}/`, { method: 'POST', body: JSON.stringify(changes) })).json()
}

/** Stands in for one of a worker's service bindings, and can be told to pass calls on, fail or hang. */
export function faultyService(name, target) {
  return {
    name,
    modules: true,
    compatibilityDate: '2026-12-01',
    serviceBindings: { REAL: target },
    script: `
      import { WorkerEntrypoint } from 'cloudflare:workers'
      const state = { mode: 'pass', calls: 0 }
      async function through(call) {
        state.calls++
        if (state.mode === 'fail') throw new Error('the worker is down')
        if (state.mode === 'hang') await scheduler.wait(30_000)
        const result = await call()
        if (state.mode === 'lose reply') throw new Error('the connection was lost')
        return result
      }
      export default class Faulty extends WorkerEntrypoint {
        async fetch(request) {
          if (new URL(request.url).host === name) return Response.json(Object.assign(state, await request.json()))
          return through(() => this.env.REAL.fetch(request))
        }
      }
      const name = '${name}'
      for (const method of ['snapshot', 'reportMetrics', 'identifyMachine', 'endpoints', 'configs', 'acceptConfigs', 'refuseConfigs', 'acceptedConfigs']) {
        Faulty.prototype[method] = function (...args) { return through(() => this.env.REAL[method](...args)) }
      }`,
  }
}
