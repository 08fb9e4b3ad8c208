import type { MiddlewareHandler } from 'hono'
import { Problem, unauthenticated } from '../http/problem.ts'
import { type Permission, type Principal, principalOf, type Shop } from './principal.ts'

export interface ShopVariables {
  principal: Principal
  shop: Shop
}

export function requirePermission(principal: Principal | undefined, permission: string): Principal {
  if (!principal) throw unauthenticated('Sign in, or send a valid bearer token.')
  if (!principal.permissions.includes(permission)) {
    throw new Problem('forbidden', `This needs the permission ${permission}, which ${principal.name} does not have.`)
  }
  return principal
}

/** The only source of `c.var.shop`, so a handler that skips the check has no merchant to query by. */
export function permit(permission: Permission): MiddlewareHandler<{ Variables: ShopVariables }> {
  return async (c, next) => {
    const principal = requirePermission(principalOf(c.req.raw.headers), permission)
    if (!principal.merchant) throw new Problem('forbidden', `${principal.name} does not belong to a shop.`)
    c.set('principal', principal)
    c.set('shop', principal.merchant)
    await next()
  }
}
