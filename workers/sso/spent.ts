import { eq, lt } from 'drizzle-orm'
import { db } from './database.ts'
import { spent } from './schema.ts'

/** False if it was spent already. */
export async function spend(id: string, expiresAt: number, now: number): Promise<boolean> {
  const [added] = await db.batch([
    db.insert(spent).values({ id, expiresAt }).onConflictDoNothing().returning(),
    db.delete(spent).where(lt(spent.expiresAt, now)),
  ])
  return added.length > 0
}

export async function isSpent(id: string): Promise<boolean> {
  return !!(await db.select().from(spent).where(eq(spent.id, id)).get())
}
