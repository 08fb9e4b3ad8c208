import { drizzle } from 'drizzle-orm/d1'
import type { Context, MiddlewareHandler } from 'hono'
import { grantedPrincipal } from '#shared/back-office/access.ts'
import { CONSOLE_MENU } from '#shared/back-office/pages/console.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { hasScope, requireScope } from '#shared/identity/scopes.ts'
import { HAS_SHOP } from '#shared/sdk/deployment/variables.ts'
import type { MerchantApp } from '../context.ts'
import { resourcesOf, rightsOf } from './rights.ts'

/** Goes ahead of all routes, so that a new route is closed until some resource's pattern covers it. */
export const admit: MiddlewareHandler<MerchantApp> = async (c, next) => {
  c.set('principal', HAS_SHOP ? grantedPrincipal(c.req) : await inConsole(c))
  await next()
}

/** Without the shop, these pages and calls are part of the console and the admin API. A token acts as an operator. */
async function inConsole(c: Context<MerchantApp>): Promise<Principal> {
  const caller = principalOf(c.req.raw.headers)
  if (caller?.kind === 'machine') {
    requireScope(caller, 'admin', c.req.method === 'GET' ? 'read' : 'write')
    return { ...caller, ...rightsOf(await resourcesOf(drizzle(c.env.MERCHANT_DB), ['operator']), 'platform') }
  }
  const user = grantedPrincipal(c.req)
  return hasScope(user, 'admin', 'write') ? { ...user, menu: CONSOLE_MENU } : user
}
