import { Problem } from '../../base/http/problem.ts'
import { describeError } from '../../base/runtime/log.ts'
import type { WorkerHealth } from '../../contracts/deployment.ts'
import { deployment } from './variables.ts'

/**
 * The migrations that a worker was built for, held against those that its database has. Plain `wrangler deploy`
 * applies none, and code that wrote to an older schema could bypass a trigger or constraint that it relies on.
 */
export class Migrations {
  readonly #database: D1Database
  readonly #needed: string[]
  #isCurrent: boolean

  constructor(database: D1Database, journal: { entries: { tag: string }[] }) {
    this.#database = database
    this.#needed = journal.entries.map(({ tag }) => `${tag}.sql`)
    // Our own commands migrate first and say so, which spares each new isolate a round trip.
    this.#isCurrent = deployment.BREAKWATER_MIGRATED === this.#needed.at(-1)
  }

  /** The answer to `GET /health`. */
  async health(): Promise<Response> {
    const pendingMigrations = await this.#pending()
    const health: WorkerHealth = this.#isCurrent ? { status: 'UP' } : { status: 'DOWN', pendingMigrations }
    return Response.json(health, { status: this.#isCurrent ? 200 : 503 })
  }

  /** Goes before any write. */
  async requireApplied(): Promise<void> {
    if (this.#isCurrent || (await this.#pending()).length === 0) return
    throw new Problem('migration_pending', 'Nothing can be changed until an operator has migrated the database.')
  }

  /** Hono middleware. */
  readonly beforeWrites = async ({ req }: { req: { method: string } }, next: () => Promise<void>): Promise<void> => {
    if (req.method !== 'GET' && req.method !== 'HEAD') await this.requireApplied()
    await next()
  }

  async #pending(): Promise<string[]> {
    const applied = await this.#database
      .prepare('select name from d1_migrations')
      .raw<[string]>()
      .catch((error: unknown) => (describeError(error).includes('no such table') ? [] : Promise.reject(error)))
    const pending = this.#needed.filter((name) => !applied.some(([each]) => each === name))
    this.#isCurrent = pending.length === 0
    return pending
  }
}
