import type { MiddlewareHandler } from 'hono'
import { requirePermission } from '#shared/identity/access.ts'
import { type Principal, principalOf } from '#shared/identity/principal.ts'

export interface AdminApp {
  Bindings: ControlEnv
  Variables: { operator: Principal }
}

export const requireOperator: MiddlewareHandler<AdminApp> = async (c, next) => {
  c.set('operator', requirePermission(principalOf(c.req.raw.headers), 'platform:admin'))
  await next()
  c.header('cache-control', 'no-store')
}
