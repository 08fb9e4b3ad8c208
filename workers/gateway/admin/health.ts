import { env } from 'cloudflare:workers'
import { Problem } from '#shared/base/http/problem.ts'
import { withDeadline } from '#shared/base/time/deadline.ts'
import type { WorkerHealth } from '#shared/contracts/deployment.ts'
import { HAS_SHOP } from '#shared/sdk/deployment/variables.ts'
import { loadConfig } from '../config.ts'

export const HEALTH_PATH = '/_admin/health'

/** Anyone may ask, so the databases are read no more often than this. */
const CHECKED_EVERY_MS = 5000
const DEADLINE_MS = 2000

type Pending = Record<string, string[]>

let last: { pending: Pending; askedAt: number } | undefined

export async function serveHealth(now: number): Promise<Response> {
  // A database that lacks its tables fails the config too, and the migrations are then the better explanation.
  const [config, pending] = await Promise.all([loadConfig().catch((error: Error) => error), pendingMigrations(now)])
  const behind = Object.keys(pending)
  if (behind.length > 0) {
    const detail = `These workers were deployed ahead of their migrations: ${behind.join(', ')}. Run: npm run deploy`
    throw new Problem('migration_pending', detail, { members: { pendingMigrations: pending } })
  }
  if (config instanceof Error) throw config
  return Response.json({ status: 'UP' }, { headers: { 'cache-control': 'no-store' } })
}

async function pendingMigrations(now: number): Promise<Pending> {
  if (last && now - last.askedAt < CHECKED_EVERY_MS) return last.pending
  // Whoever asks meanwhile gets the earlier answer.
  if (last) last.askedAt = now
  const workers = {
    control: env.ADMIN,
    merchant: env.ACCESS,
    sso: env.SSO,
    ...(HAS_SHOP && { order: env.SERVICE_ORDER }),
  }
  const answers = Object.entries(workers).map(async ([name, worker]) => {
    // The gateway serves on through another worker's fault, and must not be taken out of service for it.
    const health = await withDeadline(DEADLINE_MS, healthOf(worker)).catch(() => undefined)
    return health?.pendingMigrations ? [[name, health.pendingMigrations] as const] : []
  })
  last = { pending: Object.fromEntries((await Promise.all(answers)).flat()), askedAt: now }
  return last.pending
}

async function healthOf(worker: Pick<Fetcher, 'fetch'>): Promise<WorkerHealth> {
  return (await worker.fetch('http://worker/health')).json()
}
