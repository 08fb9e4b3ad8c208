import type { Context, MiddlewareHandler } from 'hono'
import { OwnCookie } from '#shared/base/http/cookies.ts'

export interface SsoApp {
  Bindings: SsoEnv
  /** `Set-Cookie` lines for whatever the answer turns out to be. */
  Variables: { cookies: string[] }
}

export const sendingCookies: MiddlewareHandler<SsoApp> = async (c, next) => {
  c.set('cookies', [])
  await next()
  for (const line of c.var.cookies) c.res.headers.append('set-cookie', line)
}

export function cookie(
  c: Context<SsoApp>,
  purpose: 'sso' | 'form' | 'device' | 'provider',
): { value: string | undefined; set(value: string, maxAgeSeconds?: number): void } {
  const own = new OwnCookie(purpose, originOf(c))
  return {
    value: own.read(c.req.raw.headers),
    set: (value, maxAgeSeconds) => c.var.cookies.push(own.set(value, maxAgeSeconds)),
  }
}

/** The gateway passes requests on with the address that the caller used. */
export function originOf(c: Context): string {
  return new URL(c.req.url).origin
}

export function issuerOf(c: Context): string {
  return `${originOf(c)}/sso`
}

export function addressOf(c: Context): string | undefined {
  return c.req.header('cf-connecting-ip')
}
