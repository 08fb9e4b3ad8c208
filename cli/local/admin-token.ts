import { ne } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import { digestOf, MACHINE_TOKEN_PREFIX } from '#shared/identity/secrets.ts'
import { machineTokens } from '../../workers/control/schema.ts'
import { CliError } from '../errors.ts'

export function chosenAdminToken({
  BREAKWATER_ADMIN_TOKEN: token,
}: Record<string, string | undefined>): string | undefined {
  if (token && !/^[!-~]{1,2048}$/.test(token))
    throw new CliError('BREAKWATER_ADMIN_TOKEN must be at most 2048 ASCII characters, without spaces.')
  return token || undefined
}

/** It replaces the last one that was set this way. A token that has been revoked stays so. */
export async function setAdminToken(database: D1Database, token: string, createdAt: number): Promise<void> {
  const value = { digest: digestOf(token), chosen: !token.startsWith(MACHINE_TOKEN_PREFIX), revokedAt: null }
  await drizzle(database)
    .insert(machineTokens)
    .values({ id: 'local-admin', name: 'admin', scopes: ['admin:write'], createdAt, ...value })
    .onConflictDoUpdate({ target: machineTokens.id, set: value, setWhere: ne(machineTokens.digest, value.digest) })
}
