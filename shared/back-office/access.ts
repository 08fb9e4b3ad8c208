import type { HonoRequest, MiddlewareHandler } from 'hono'
import { Problem } from '../base/http/problem.ts'
import { can, notGranted, requirePrincipal } from '../identity/grants.ts'
import type { Principal, Shop } from '../identity/principal.ts'
import { principalOf } from '../identity/principal-header.ts'

export interface ShopVariables {
  principal: Principal
  /** Set only behind `inShop`. */
  shop: Shop
}

type AccessCheck = MiddlewareHandler<{ Variables: ShopVariables }>

/** Goes ahead of all of a worker's routes, so that a new route is closed until some resource's pattern covers it. */
export const granted: AccessCheck = async (c, next) => {
  c.set('principal', grantedPrincipal(c.req))
  await next()
}

export function grantedPrincipal({ raw, method, path }: HonoRequest): Principal {
  const principal = requirePrincipal(principalOf(raw.headers))
  if (!can(principal, method, path)) throw notGranted(principal, `${method} ${path}`)
  return principal
}

/** The only source of `c.var.shop`: the merchant of a query never comes from the request. */
export const inShop: AccessCheck = async (c, next) => {
  const { merchant, name } = c.var.principal
  if (!merchant) throw new Problem('forbidden', `${name} does not belong to a shop.`)
  c.set('shop', merchant)
  await next()
}

/** For the GET of a form: it is shown only to those who may send it. */
export const maySubmit: AccessCheck = async (c, next) => {
  if (!can(c.var.principal, 'POST', c.req.path)) throw notGranted(c.var.principal, `POST ${c.req.path}`)
  await next()
}
