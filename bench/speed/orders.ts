import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT } from '../../cli/workers.ts'
import { type Bench, ownerTokens, withPlatform } from '../platform.ts'
import type { Load } from '../wrk.ts'

const FIRST_RELEASE = '40223e1a0eeb8faf7ad05fe1566a195dbb095a50'

type OrderLoad = Omit<Load, 'seconds'>

/** Orders for one product, on a platform of their own with its default settings. It runs until `servers` is disposed of. */
export async function startOrders(servers: AsyncDisposableStack, run = withPlatform): Promise<OrderLoad> {
  const [started, stopped] = [Promise.withResolvers<Bench>(), Promise.withResolvers<void>()]
  const running = run(Object.values, (bench) => {
    started.resolve(bench)
    return stopped.promise
  }).catch(started.reject)
  servers.defer(() => {
    stopped.resolve()
    return running
  })

  const bench = await started.promise
  const tokens = await ownerTokens(bench, 'demo-harbour', 100)
  const response = await fetch(`${bench.origin}/api/product`, {
    method: 'POST',
    headers: { authorization: `Bearer ${tokens[0]}` },
    body: JSON.stringify({ sku: 'BENCH', name: 'Bench', price: 100, stock: 1_000_000_000 }),
  })
  const json = { items: [{ productId: (await response.json<{ id: string }>()).id, quantity: 1 }] }
  return { origin: bench.origin, requests: tokens.map((token) => ({ path: '/api/order', token, json })) }
}

/** The same with the first release, which is taken from git and runs on the present node_modules. */
export async function startReleasedOrders(servers: AsyncDisposableStack): Promise<OrderLoad> {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  servers.defer(() => rmSync(folder, { recursive: true }))
  execFileSync('git', ['archive', '--output', join(folder, 'release.tar'), FIRST_RELEASE], { cwd: ROOT })
  execFileSync('tar', ['-xf', 'release.tar'], { cwd: folder })
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'))
  const release: { withPlatform: typeof withPlatform } = await import(join(folder, 'bench/platform.ts'))
  return startOrders(servers, release.withPlatform)
}
