import { createHash } from 'node:crypto'
import { and, desc, eq, type SQL, sql } from 'drizzle-orm'
import { type DrizzleD1Database, drizzle } from 'drizzle-orm/d1'
import { configHistory, configs, definitions, machineTokens } from '../schema.ts'
import type { ConfigKey, Definition, Subject } from './definition.ts'

export type Config = typeof configs.$inferSelect
export type DefinitionRow = typeof definitions.$inferSelect

export interface Change {
  subject: Subject
  author: string
  /** Refuses the change unless the config still has this digest. Empty means that there must be none. */
  expectedMd5?: string
  /** Absent to delete the config. */
  next?: { type: string; content: string; profile?: string; definition: Definition }
}

/** The configs in D1. Anyone may read; only the hub writes. */
export class ConfigStore {
  readonly #db: DrizzleD1Database

  constructor(database: D1Database) {
    this.#db = drizzle(database)
  }

  get(key: ConfigKey): Promise<Config | undefined> {
    return this.#db.select().from(configs).where(isConfig(configs, key)).get()
  }

  async definitionOf({ app, name }: Subject): Promise<Definition | undefined> {
    const row = await this.#db
      .select()
      .from(definitions)
      .where(and(eq(definitions.app, app), eq(definitions.name, name)))
      .get()
    return row?.definition ?? undefined
  }

  definitionsOf(app: string): Promise<DefinitionRow[]> {
    return this.#db.select().from(definitions).where(eq(definitions.app, app)).orderBy(definitions.name)
  }

  async chosenTokenDigests(): Promise<string[]> {
    const rows = await this.#db
      .select({ digest: machineTokens.digest })
      .from(machineTokens)
      .where(eq(machineTokens.chosen, true))
    return rows.map((row) => row.digest)
  }

  /** Writes the config, its history and its definition in one transaction, and returns the new version. */
  async write({ subject: { key, app, name }, author, next }: Change, now: number): Promise<number> {
    const db = this.#db
    const last = await db
      .select({ version: configHistory.version })
      .from(configHistory)
      .where(isConfig(configHistory, key))
      .orderBy(desc(configHistory.id))
      .get()
    const version = (last?.version ?? 0) + 1
    const { type = 'text', content, profile, definition = null } = next ?? {}
    const current = content === undefined ? undefined : { type, content, md5: md5Of(content), version, updatedAt: now }
    const defined = { definition, revision: sql`(select max(id) from ${configHistory})` }

    await db.batch([
      db.insert(configHistory).values({ ...key, version, type, content, profile, author, createdAt: now }),
      current
        ? db
            .insert(configs)
            .values({ ...key, ...current })
            .onConflictDoUpdate({ target: [configs.namespace, configs.group, configs.dataId], set: current })
        : db.delete(configs).where(isConfig(configs, key)),
      db
        .insert(definitions)
        .values({ app, name, ...defined })
        .onConflictDoUpdate({ target: [definitions.app, definitions.name], set: defined }),
    ])
    return version
  }
}

function isConfig(
  table: typeof configs | typeof configHistory,
  { namespace, group, dataId }: ConfigKey,
): SQL | undefined {
  return and(eq(table.namespace, namespace), eq(table.group, group), eq(table.dataId, dataId))
}

export function md5Of(content: string): string {
  return createHash('md5').update(content).digest('hex')
}
