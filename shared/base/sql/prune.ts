import { type SQL, sql } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import type { SQLiteTable } from 'drizzle-orm/sqlite-core'
import { DAY_MS } from '../time/calendar.ts'
import { retryWrite } from './retry.ts'

/** A database runs one query at a time, so each must be short. What is left waits for the next run. */
const ROWS_AT_ONCE = 500
const MAX_QUERIES = 100

/** Deletes the rows that `isExpired` picks, given the time before which they are. With null days, none. */
export async function prune(
  db: DrizzleD1Database,
  table: SQLiteTable,
  { days, now }: { days: number | null; now: number },
  isExpired: (before: number) => SQL,
): Promise<void> {
  if (days === null) return
  const some = sql`rowid in (select rowid from ${table} where ${isExpired(now - days * DAY_MS)} limit ${ROWS_AT_ONCE})`
  for (let queries = 0; queries < MAX_QUERIES; queries++) {
    const { meta } = await retryWrite(() => db.delete(table).where(some))
    if (meta.changes < ROWS_AT_ONCE) return
  }
}
