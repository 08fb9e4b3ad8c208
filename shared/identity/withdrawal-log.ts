import { sql } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'
import { KEPT_WITHDRAWALS, type Withdrawn } from './withdrawals.ts'

/** Triggers add a row for each change that can take something from a credential, so no code path can forget to. */
export const withdrawals = sqliteTable('withdrawals', {
  serial: integer('serial').primaryKey(),
  /** The id of a user, client, merchant or token, or `*` for everyone. */
  subject: text('subject').notNull(),
})

/** A new reader gets a short tail, which covers those who read through it and are a moment behind. */
const FIRST_READ = 100

export async function readWithdrawals(db: DrizzleD1Database, since: number | undefined): Promise<Withdrawn> {
  const reach = since === undefined ? FIRST_READ : KEPT_WITHDRAWALS
  const newest = sql`(select max(serial) from ${withdrawals})`
  // The newest row is always read, because it tells where the log stands.
  const rows = await db.all<{ subject: string; serial: number }>(
    sql`select subject, max(serial) as serial from ${withdrawals}
        where serial >= min(max(${since ?? 0}, ${newest} - ${reach}) + 1, ${newest}) group by subject`,
  )
  const through = Math.max(0, ...rows.map(({ serial }) => serial))
  return {
    after: Math.min(through, Math.max(since ?? 0, through - reach)),
    through,
    subjects: Object.fromEntries(rows.map(({ subject, serial }) => [subject, serial])),
  }
}
