import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { HOST } from '../../cli/local/listener.ts'
import { bundleDirOf, WORKERS, type WorkerName } from '../../cli/workers.ts'
import { withEcho, withPlatform } from '../platform.ts'
import { Workerd } from '../workerd.ts'
import { median } from '../wrk.ts'
import { publishFullPath } from './full-path.ts'

const COPIES = 30

export interface ColdStart {
  /** To parse the bundle and run its top level, beyond what an empty worker takes. */
  startupMs: number
  /** To fetch and compile 100 routes and 200 rules, identify a token, ask for a permit and forward. All workers' time. */
  firstRequestMs: number
}

export function bundleSizes(): Record<WorkerName, { kiB: number; gzippedKiB: number }> {
  const sizes = WORKERS.map((worker) => {
    const code = readFileSync(join(bundleDirOf(worker), 'index.js'))
    return [worker, { kiB: Math.round(code.length / 1024), gzippedKiB: Math.round(gzipSync(code).length / 1024) }]
  })
  return Object.fromEntries(sizes)
}

/** workerd starts every worker at once, so the CPU time of one is found from a launch with many copies of it. */
export async function coldStart(): Promise<ColdStart> {
  const pairs: ColdStart[] = []
  for (let pair = 0; pair < 3; pair++) {
    const [empty, real] = [await launch(false), await launch(true)]
    pairs.push({ ...real, startupMs: real.startupMs - empty.startupMs })
  }
  return {
    startupMs: median(pairs.map(({ startupMs }) => startupMs)),
    firstRequestMs: median(pairs.map(({ firstRequestMs }) => firstRequestMs)),
  }
}

async function launch(isGateway: boolean): Promise<ColdStart> {
  const names = Array.from({ length: COPIES }, (_, copy) => `copy-${copy}`)
  const result = { startupMs: 0, firstRequestMs: 0 }
  await withPlatform(
    (workers) => {
      const all = withEcho(workers)
      const empty = {
        modules: true as const,
        script: 'export default {}',
        compatibilityDate: workers.gateway.compatibilityDate,
      }
      const copies = names.map((name) => ({
        ...(isGateway ? workers.gateway : empty),
        name,
        unsafeDirectSockets: [{ host: HOST, port: 0 }],
      }))
      return [...all, ...copies]
    },
    async (bench) => {
      const workerd = new Workerd()
      result.startupMs = workerd.cpuMs / COPIES
      if (!isGateway) return
      const [{ path, token } = { path: '' }] = (await publishFullPath(bench)).toBinding
      const costs: number[] = []
      for (const name of names) {
        const { origin } = await bench.platform.unsafeGetDirectURL(name)
        const before = workerd.cpuMs
        const response = await fetch(origin + path, { headers: { authorization: `Bearer ${token}` } })
        if ((await response.text()) !== 'ok') throw new Error(`A first request got ${response.status}`)
        costs.push(workerd.cpuMs - before)
      }
      result.firstRequestMs = median(costs)
    },
  )
  return result
}
