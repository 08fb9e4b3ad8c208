import { eq } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import { dependingOn } from '#shared/http/failure.ts'
import { credentials } from '../schema.ts'
import { MAX_PASSWORD_LENGTH, verifyPassword } from './scrypt.ts'

const MAX_USERNAME_LENGTH = 256

/** The id of the user whom this name and password belong to. */
export async function checkPassword(env: SsoEnv, username: string, password: string): Promise<string | undefined> {
  if (username.length > MAX_USERNAME_LENGTH || password.length > MAX_PASSWORD_LENGTH) return undefined
  const userId = await dependingOn('merchant', async () => env.DIRECTORY.findUserId(username))
  const [stored] = await drizzle(env.SSO_DB)
    .select()
    .from(credentials)
    .where(eq(credentials.userId, userId ?? ''))
  return verifyPassword(password, stored?.passwordHash) ? stored?.userId : undefined
}
