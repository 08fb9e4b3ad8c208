import type * as z from 'zod'
import type { Principal } from '#shared/identity/principal.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { recordChange } from '../changes.ts'
import { hubOf } from '../configs/snapshots.ts'
import { type NewToken, TokenStore, type TokenSummary } from './store.ts'

export async function issueToken(
  env: ControlEnv,
  by: Principal,
  wanted: z.infer<typeof NewToken>,
): Promise<TokenSummary & { token: string }> {
  requireScope(by, 'admin', 'write')
  return announced(env, by, 'token created', await new TokenStore(env.CONTROL_DB).create(wanted, Date.now()))
}

export async function revokeToken(env: ControlEnv, by: Principal, id: string): Promise<TokenSummary> {
  requireScope(by, 'admin', 'write')
  return announced(env, by, 'token revoked', await new TokenStore(env.CONTROL_DB).revoke(id, Date.now()))
}

async function announced<Token extends TokenSummary>(
  env: ControlEnv,
  by: Principal,
  action: string,
  token: Token,
): Promise<Token> {
  await Promise.all([
    hubOf(env).tokensChanged(),
    recordChange(env, { actor: by.name, action, subject: `${token.name} (${token.scopes.join(', ')})` }),
  ])
  return token
}
