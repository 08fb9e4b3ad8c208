import * as z from 'zod'
import { SETUP_PATH } from '#shared/contracts/directory.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { wranglerList } from './wrangler.ts'

const ID = 'first-operator'
const LINK_LIFETIME_MS = 48 * 3_600_000

async function query(database: string, configPath: string, sql: string): Promise<unknown[]> {
  const answers = await wranglerList(
    z.object({ results: z.array(z.unknown()) }),
    'd1',
    'execute',
    database,
    '--remote',
    '--json',
    '--config',
    configPath,
    '--command',
    sql,
  )
  return answers.at(-1)?.results ?? []
}

/** The path of a one-time link, for as long as nobody at all has a password. After that, nothing. */
export async function inviteFirstOperator(
  configs: Record<'merchant' | 'sso', string>,
  now: number,
): Promise<string | undefined> {
  if ((await query('SSO_DB', configs.sso, 'select 1 from credentials limit 1')).length > 0) return undefined
  const token = randomSecret()
  await query(
    'MERCHANT_DB',
    configs.merchant,
    `insert or ignore into users (id, username, created_at) values ('${ID}', 'operator', ${now});
     insert or ignore into user_roles (user_id, role_id) values ('${ID}', 'operator');
     insert or replace into setup_links (user_id, digest, expires_at) values ('${ID}', '${digestOf(token)}', ${now + LINK_LIFETIME_MS})`,
  )
  return `${SETUP_PATH}?token=${token}`
}
