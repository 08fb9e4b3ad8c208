import { eq } from 'drizzle-orm'
import type { Context } from 'hono'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { normaliseUsername } from '#shared/contracts/directory.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { askDirectory, audit } from '../directory.ts'
import { credentials, sessions } from '../schema.ts'
import { endSessions } from '../sessions/sessions.ts'
import { admitPasswordAttempt } from '../sign-in/throttle.ts'
import { hashPassword, MAX_PASSWORD_LENGTH, verifyPassword } from './scrypt.ts'

const MAX_USERNAME_LENGTH = 256
export const MIN_PASSWORD_LENGTH = 12

export type Credentials = typeof credentials.$inferSelect

export function credentialsOf(userId: string): Promise<Credentials | undefined> {
  return db.select().from(credentials).where(eq(credentials.userId, userId)).get()
}

/** An unknown name takes every step that a known one does. */
export async function checkPassword(
  c: Context<SsoApp>,
  username: string,
  password: string,
): Promise<Credentials | undefined> {
  if (username.length > MAX_USERNAME_LENGTH || password.length > MAX_PASSWORD_LENGTH) return undefined
  const userId = (await askDirectory((directory) => directory.findUserId(username))) ?? ''
  const stored = await credentialsOf(userId)
  await admitPasswordAttempt(c, normaliseUsername(username), stored?.signedInAt ?? 0)
  if (verifyPassword(password, stored?.passwordHash)) return stored
  audit(c, userId, 'sign_in.failed', 'Wrong password')
  return undefined
}

export function passwordError(password: string, username: string): string | undefined {
  if ([...password].length < MIN_PASSWORD_LENGTH) return `Must be at least ${MIN_PASSWORD_LENGTH} characters`
  if (password.length > MAX_PASSWORD_LENGTH) return `Must be at most ${MAX_PASSWORD_LENGTH} characters`
  if (normaliseUsername(password) === username || new Set(password).size < 4) return 'Is too easy to guess'
  return undefined
}

/** Signs the user out everywhere. */
export async function setPassword(userId: string, password: string, now: number): Promise<void> {
  const set = { passwordHash: hashPassword(password), updatedAt: now }
  await retryWrite(() =>
    db
      .insert(credentials)
      .values({ userId, ...set })
      .onConflictDoUpdate({ target: credentials.userId, set }),
  )
  await endSessions(eq(sessions.userId, userId))
}
