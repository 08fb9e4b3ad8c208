import { eq } from 'drizzle-orm'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { db } from '../database.ts'
import { credentials } from '../schema.ts'

export type Credentials = typeof credentials.$inferSelect

export function credentialsOf(userId: string): Promise<Credentials | undefined> {
  return db.select().from(credentials).where(eq(credentials.userId, userId)).get()
}

/** For someone who may have no password, and needs the row for their second step. */
export async function ensureCredentials(userId: string): Promise<Credentials> {
  const [stored] = await retryWrite(() =>
    db
      .insert(credentials)
      .values({ userId, passwordHash: '', updatedAt: 0 })
      .onConflictDoUpdate({ target: credentials.userId, set: { userId } })
      .returning(),
  )
  if (!stored) throw new Error('An upsert returned no row')
  return stored
}
