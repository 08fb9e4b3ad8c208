import type * as z from 'zod'
import type { Principal } from '#shared/identity/principal.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { recordChange } from '../changes.ts'
import { hubOf } from '../configs/hub.ts'
import { type NewToken, TokenStore, type TokenSummary } from './store.ts'

export async function issueToken(
  env: ControlEnv,
  by: Principal,
  wanted: z.infer<typeof NewToken>,
): Promise<TokenSummary & { token: string }> {
  requireScope(by, 'admin', 'write')
  const token = await new TokenStore(env.CONTROL_DB).create(wanted, Date.now())
  await Promise.all([hubOf(env).tokensChanged(), record(env, by, 'token created', token)])
  return token
}

export async function revokeToken(env: ControlEnv, by: Principal, id: string): Promise<TokenSummary> {
  requireScope(by, 'admin', 'write')
  try {
    const token = await new TokenStore(env.CONTROL_DB).revoke(id, Date.now())
    await record(env, by, 'token revoked', token)
    return token
  } finally {
    // A write that failed may still have landed.
    await hubOf(env).tokensChanged(id)
  }
}

function record(env: ControlEnv, by: Principal, action: string, { name, scopes }: TokenSummary): Promise<void> {
  return recordChange(env, { actor: by.name, action, subject: `${name} (${scopes.join(', ')})` })
}
