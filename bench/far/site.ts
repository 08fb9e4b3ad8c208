import * as z from 'zod'
import type { WorkerClock } from '../worker-clock.ts'
import type { Distance } from './distance.ts'

/** A running platform whose stores are far away. Its gateway binds a worker that answers `ok` as `lb://echo`. */
export interface FarSite {
  /** One for each copy of the gateway. */
  origins: string[]
  distance: Distance
  clock: WorkerClock
  /** An access token of a shop's owner. */
  token: string
  /** What a browser sends for a page, if that is not the token. */
  pageHeaders?: Record<string, string>
  publish(path: string, body: unknown): Promise<void>
}

export interface Visit {
  path: string
  json?: unknown
  headers?: Record<string, string>
}

/** Throws unless the answer is a success. */
export async function send({ origins, token }: FarSite, copy: number, { path, json, headers }: Visit): Promise<string> {
  const response = await fetch(origins[copy] + path, {
    method: json ? 'POST' : 'GET',
    headers: headers ?? { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: json ? JSON.stringify(json) : undefined,
    redirect: 'manual',
  })
  const text = await response.text()
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${text}`)
  return text
}

/** A guarded route has a token, a QPS rule of 1,000 and a breaker. Two more add a limit for each user, in either way. */
export async function publishRoutes({ publish }: FarSite): Promise<void> {
  const limiter = { 'redis-rate-limiter.replenishRate': 10, 'redis-rate-limiter.burstCapacity': 20 }
  const filters = {
    plain: [],
    guarded: ['Authenticate'],
    'user-rule': ['Authenticate'],
    'user-filter': ['Authenticate', { name: 'RequestRateLimiter', args: limiter }],
  }
  const guarded = Object.keys(filters).slice(1)
  await publish(
    'routes/far',
    Object.entries(filters).map(([id, filters]) => ({ id, uri: 'lb://echo', predicates: [`Path=/${id}`], filters })),
  )
  await publish(
    'rules/gateway/flow',
    guarded.map((resource) => ({ resource, count: 1000 })),
  )
  await publish(
    'rules/gateway/degrade',
    guarded.map((resource) => ({ resource, grade: 1, count: 0.5, timeWindow: 10 })),
  )
  await publish('rules/gateway/gw-flow', [{ resource: 'user-rule', count: 10, paramItem: { parseStrategy: 5 } }])
}

/** Returns their ids. */
export async function addProducts(site: FarSite, count: number): Promise<string[]> {
  const ids: string[] = []
  while (ids.length < count) {
    const added = Array.from({ length: Math.min(50, count - ids.length) }, async () => {
      const json = { sku: crypto.randomUUID(), name: 'Oar', price: 100, stock: 1_000_000 }
      return z.object({ id: z.string() }).parse(JSON.parse(await send(site, 1, { path: '/api/product', json }))).id
    })
    ids.push(...(await Promise.all(added)))
  }
  return ids
}
