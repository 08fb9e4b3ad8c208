import type { Context } from 'hono'
import { Problem } from '#shared/base/http/problem.ts'
import { OPERATOR_ROLE, OWNER_ROLE, type RoleSummary } from '#shared/contracts/directory.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { askDirectory, audit, recordChange } from '../directory.ts'

/**
 * Whoever may decide how a shop's users, or the operators, sign in. That is as good as being any of them, so it goes
 * with the role itself, and is no permission that could be handed on.
 */
export class Manager {
  /** Null for the platform. */
  readonly merchantId: string | null
  readonly #c: Context
  readonly #principal: Principal

  constructor(c: Context, principal: Principal) {
    const { kind, merchant, roleIds = [] } = principal
    if (kind === 'machine') requireScope(principal, 'admin', c.req.method === 'GET' ? 'read' : 'write')
    else if (kind !== 'user' || !roleIds.includes(merchant ? OWNER_ROLE : OPERATOR_ROLE))
      throw new Problem(
        'forbidden',
        `Only ${merchant ? "the shop's owner" : 'an operator'} decides how people sign in.`,
      )
    this.merchantId = merchant?.id ?? null
    this.#c = c
    this.#principal = principal
  }

  roles(): Promise<RoleSummary[]> {
    return askDirectory((directory) => directory.rolesOf(this.merchantId))
  }

  async unknownShops(ids: string[]): Promise<string[]> {
    return ids.length === 0 ? [] : askDirectory((directory) => directory.unknownMerchants(ids))
  }

  async record(action: string, subject: string): Promise<void> {
    const { id, name: actor } = this.#principal
    if (this.merchantId === null) await recordChange({ actor, action: action.replace(/[._]/g, ' '), subject })
    else audit(this.#c, id, action, subject)
  }
}
