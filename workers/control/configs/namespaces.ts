import { count, eq } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import { DEFAULT_NAMESPACE } from '#shared/balancing/nacos-defaults.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { configs, namespaces } from '../schema.ts'

const MAX_NAMESPACES = 200

type Namespace = typeof namespaces.$inferSelect

export type ListedNamespace = Namespace & { configCount: number; isDeclared: boolean }

export class NamespaceStore {
  readonly #db: DrizzleD1Database

  constructor(database: D1Database) {
    this.#db = drizzle(database)
  }

  /** The default one, the declared ones, and then any that only have configs. */
  async list(): Promise<ListedNamespace[]> {
    const [declared, counts] = await this.#db.batch([
      this.#db.select().from(namespaces).orderBy(namespaces.id),
      this.#db.select({ id: configs.namespace, configCount: count() }).from(configs).groupBy(configs.namespace),
    ])
    const known = new Map(
      [{ id: DEFAULT_NAMESPACE, name: DEFAULT_NAMESPACE, description: '' }, ...declared].map((each) => [each.id, each]),
    )
    const countOf = new Map(counts.map(({ id, configCount }) => [id, configCount]))
    return Array.from(new Set([...known.keys(), ...countOf.keys()]), (id) => ({
      ...(known.get(id) ?? { id, name: id, description: '' }),
      configCount: countOf.get(id) ?? 0,
      isDeclared: known.has(id),
    }))
  }

  /** False if it exists. */
  async create(namespace: Namespace): Promise<boolean> {
    if ((await this.#db.$count(namespaces)) >= MAX_NAMESPACES)
      throw new Problem('quota_exceeded', `There may be ${MAX_NAMESPACES} namespaces.`)
    if (namespace.id === DEFAULT_NAMESPACE) return false
    return retryWrite(async (isRepeat) => {
      const added = await this.#db.insert(namespaces).values(namespace).onConflictDoNothing().returning()
      return added.length > 0 || isRepeat
    })
  }

  async update({ id, ...fields }: Namespace): Promise<boolean> {
    return (
      (await retryWrite(() => this.#db.update(namespaces).set(fields).where(eq(namespaces.id, id)).returning()))
        .length > 0
    )
  }

  /** As in Nacos, its configs and services stay. */
  async remove(id: string): Promise<boolean> {
    return retryWrite(async (isRepeat) => {
      const removed = await this.#db.delete(namespaces).where(eq(namespaces.id, id)).returning()
      return removed.length > 0 || isRepeat
    })
  }
}
