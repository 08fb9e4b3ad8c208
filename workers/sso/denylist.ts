import { eq, lt } from 'drizzle-orm'
import { db } from './database.ts'
import { denylist } from './schema.ts'

/** False if it was listed already. */
export async function addToDenylist(id: string, expiresAt: number, now: number): Promise<boolean> {
  const [added] = await db.batch([
    db.insert(denylist).values({ id, expiresAt }).onConflictDoNothing().returning(),
    db.delete(denylist).where(lt(denylist.expiresAt, now)),
  ])
  return added.length > 0
}

export async function isDenylisted(id: string): Promise<boolean> {
  return !!(await db.select().from(denylist).where(eq(denylist.id, id)).get())
}
