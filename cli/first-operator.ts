import { LINK_LIFETIME_MS, SETUP_PATH } from '#shared/contracts/directory.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'

const ID = 'first-operator'

/** Runs statements on a worker's database, and returns the rows of the last. Wrangler takes no bound values. */
export type Query = (owner: 'merchant' | 'sso', statements: string[]) => Promise<unknown[]>

export const INVITATION = 'Open this once, within 48 hours, to choose the password of the user "operator"'

/** The path of a one-time link, for as long as nobody at all has a password. After that, nothing. */
export async function inviteFirstOperator(query: Query, now: number): Promise<string | undefined> {
  if ((await query('sso', ['select 1 from credentials limit 1'])).length > 0) return undefined
  const token = randomSecret()
  await query('merchant', [
    `insert or ignore into users (id, username, created_at) values ('${ID}', 'operator', ${now})`,
    `insert or ignore into user_roles (user_id, role_id) values ('${ID}', 'operator')`,
    `insert or replace into setup_links (user_id, digest, expires_at) values ('${ID}', '${digestOf(token)}', ${now + LINK_LIFETIME_MS})`,
  ])
  return `${SETUP_PATH}?token=${token}`
}
