import { waitUntil } from 'cloudflare:workers'
import { eq, inArray } from 'drizzle-orm'
import type { Context } from 'hono'
import { logFailure } from '#shared/base/runtime/log.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { normaliseUsername } from '#shared/contracts/directory.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { askDirectory, audit } from '../directory.ts'
import { mailIdOf } from '../outbox/message.ts'
import { credentials, outbox, sessions } from '../schema.ts'
import { endSessions } from '../sessions/sessions.ts'
import { admitPasswordAttempt } from '../sign-in/throttle.ts'
import { type Credentials, credentialsOf } from './credentials.ts'
import { verifyImported } from './imported.ts'
import { hashPassword, MAX_PASSWORD_LENGTH, verifyPassword } from './scrypt.ts'

export const MAX_USERNAME_LENGTH = 256
export const MIN_PASSWORD_LENGTH = 12

/** An unknown name takes every step that a known one does. */
export async function checkPassword(
  c: Context<SsoApp>,
  username: string,
  password: string,
): Promise<Credentials | undefined> {
  if (username.length > MAX_USERNAME_LENGTH || password.length > MAX_PASSWORD_LENGTH) return undefined
  const userId = (await askDirectory((directory) => directory.findUserId(username))) ?? ''
  const [stored, imported] = await Promise.all([credentialsOf(userId), importedHashOf(userId)])
  await admitPasswordAttempt(c, normaliseUsername(username), stored?.signedInAt ?? 0)
  if (!stored?.passwordHash && imported && verifyImported(password, imported)) return adopt(userId, password)
  if (verifyPassword(password, stored?.passwordHash)) return stored
  audit(c, userId, 'sign_in.failed', 'Wrong password')
  return undefined
}

export function importedHashOf(userId: string): Promise<string | null> {
  return askDirectory(
    (directory) => directory.importedHashOf(userId),
    async () => null,
  )
}

/** Replaces an imported hash with our own. The password is no new one, so nothing is ended or voided. */
async function adopt(userId: string, password: string): Promise<Credentials | undefined> {
  const passwordHash = hashPassword(password)
  const [adopted] = await retryWrite(() =>
    db
      .insert(credentials)
      .values({ userId, passwordHash, updatedAt: 0 })
      .onConflictDoUpdate({ target: credentials.userId, set: { passwordHash }, setWhere: eq(credentials.updatedAt, 0) })
      .returning(),
  )
  forgetImportedHash(userId)
  return adopted
}

function forgetImportedHash(userId: string): void {
  const forgotten = askDirectory(
    (directory) => directory.forgetImportedHash(userId),
    async () => {},
  )
  waitUntil(forgotten.catch((error: unknown) => logFailure('imported_hash_kept', error, { userId })))
}

export function passwordError(password: string, username: string): string | undefined {
  if ([...password].length < MIN_PASSWORD_LENGTH) return `Must be at least ${MIN_PASSWORD_LENGTH} characters`
  if (password.length > MAX_PASSWORD_LENGTH) return `Must be at most ${MAX_PASSWORD_LENGTH} characters`
  if (normaliseUsername(password) === username || new Set(password).size < 4) return 'Is too easy to guess'
  return undefined
}

/** Signs the user out everywhere, ends their offline access, and voids their links. */
export async function setPassword(userId: string, password: string, now: number): Promise<void> {
  const set = { passwordHash: hashPassword(password), updatedAt: now }
  const unsentLinks = (['invitation', 'reset'] as const).map((about) => mailIdOf({ about, userId }))
  await endSessions(eq(sessions.userId, userId), [
    db
      .insert(credentials)
      .values({ userId, ...set })
      .onConflictDoUpdate({ target: credentials.userId, set }),
    db.delete(outbox).where(inArray(outbox.id, unsentLinks)),
  ])
  forgetImportedHash(userId)
}
