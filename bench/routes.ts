// What a request costs with 1,000 routes, against 10. Needs wrk on PATH.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buildWorkers } from '../cli/build.ts'
import { startPlatform } from '../cli/local/platform.ts'
import { loadSecrets } from '../cli/local/secrets.ts'
import { scriptNameOf } from '../cli/workers.ts'
import { median, requestsPerSecond } from './wrk.ts'

const ROUNDS = 7
const TARGET = 1.2

await buildWorkers()
const dataDir = mkdtempSync(join(tmpdir(), 'breakwater-'))
const secrets = loadSecrets(dataDir, {})
const platform = await startPlatform({
  dataDir,
  secrets,
  runtime: { handleStructuredLogs: () => {} },
  arrange(workers) {
    workers.gateway.serviceBindings = { ...workers.gateway.serviceBindings, SERVICE_ECHO: 'echo' }
    const script = 'export default { fetch: () => new Response("ok") }'
    return [...Object.values(workers), { name: 'echo', modules: true, script }]
  },
})
const { origin } = await platform.unsafeGetDirectURL(scriptNameOf('gateway'))

async function publish(path: string, body: unknown): Promise<void> {
  const headers = { authorization: `Bearer ${secrets.adminToken}` }
  const response = await fetch(`${origin}/_admin/api/${path}`, { method: 'PUT', headers, body: JSON.stringify(body) })
  if (!response.ok) throw new Error(await response.text())
}

/** The load is spread over all the routes. */
async function measure(count: number): Promise<number> {
  const prefixes = Array.from({ length: count }, (_, index) => `/svc/s${index}`)
  const routes = prefixes.map((prefix) => ({
    uri: 'lb://echo',
    predicates: [`Path=${prefix}/**`],
    filters: ['StripPrefix=2'],
  }))
  await publish('routes/bench', routes)
  const paths = prefixes.map((prefix) => `${prefix}/items/7`)
  await requestsPerSecond({ origin, paths, seconds: 1 })
  return requestsPerSecond({ origin, paths, seconds: 3 })
}

try {
  await publish('gateway', { accessLogRate: 0 })
  const rounds: { few: number; many: number }[] = []
  for (let round = 0; round < ROUNDS; round++) rounds.push({ few: await measure(10), many: await measure(1000) })
  const ratio = median(rounds.map(({ few, many }) => few / many))
  console.log(`10 routes     ${median(rounds.map(({ few }) => few)).toFixed(0)} requests/s`)
  console.log(`1,000 routes  ${median(rounds.map(({ many }) => many)).toFixed(0)} requests/s`)
  console.log(`cost ratio    ${ratio.toFixed(2)} (target: at most ${TARGET})`)
  process.exitCode = ratio <= TARGET ? 0 : 1
} finally {
  await platform.dispose()
  rmSync(dataDir, { recursive: true })
}
