import type { Context } from 'hono'

export interface SsoApp {
  Bindings: SsoEnv
}

/** The gateway passes requests on with the address that the caller used. */
export function originOf(c: Context): string {
  return new URL(c.req.url).origin
}

export function issuerOf(c: Context): string {
  return `${originOf(c)}/sso`
}
