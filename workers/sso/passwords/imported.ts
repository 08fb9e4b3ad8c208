import { pbkdf2Sync, timingSafeEqual } from 'node:crypto'
import { compareSync } from 'bcryptjs'
import { parseImportedHash } from '#shared/identity/imported-hash.ts'

/** The password is taken as typed, since the system that hashed it did not normalise it. */
export function verifyImported(password: string, stored: string): boolean {
  const hash = parseImportedHash(stored)
  if (!hash) return false
  if (hash.kind === 'bcrypt') return compareSync(password, stored)
  return timingSafeEqual(pbkdf2Sync(password, hash.salt, hash.iterations, hash.key.length, hash.digest), hash.key)
}
