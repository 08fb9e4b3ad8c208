import * as z from 'zod'
import { wantsPage } from '../../http/browser.ts'
import { Problem } from '../../http/problem.ts'
import { requirePermission as checkPermission } from '../../identity/access.ts'
import { list, oneOf, text } from '../../spring/values.ts'
import type { Filter } from '../exchange.ts'
import { defineFilter, ORDER } from '../factory.ts'

/** `auto` sends browsers to the sign-in page and gives other clients a 401. */
const Otherwise = oneOf('auto', 'sign-in', 'refuse')

/** Lets in only callers with a session cookie or an access token, and tells the upstream who they are. */
export const authenticate = defineFilter({
  name: 'Authenticate',
  order: ORDER.authenticate,
  authenticates: true,
  shortcut: ['otherwise'],
  args: z.object({ otherwise: Otherwise.default('auto') }),
  build: ({ otherwise }) => admitting([], otherwise),
})

/** The same, for callers who have all of these permissions. */
export const requirePermission = defineFilter({
  name: 'RequirePermission',
  order: ORDER.authenticate + 1,
  authenticates: true,
  shortcut: { list: 'permissions' },
  args: z.object({ permissions: list(text, 1) }),
  build: ({ permissions }) => admitting(permissions, 'auto'),
})

function admitting(permissions: string[], otherwise: z.infer<typeof Otherwise>): Filter {
  return async (exchange, next) => {
    const { method, headers, isPreflight } = exchange.request
    // Browsers send no credentials with a preflight. It has no body either, so one that has is not let off.
    if (isPreflight && !exchange.outgoing.body) return next(exchange)
    try {
      const principal = exchange.gateway.authenticate()
      for (const permission of permissions) checkPermission(principal, permission)
    } catch (error) {
      const isPage =
        otherwise === 'sign-in' ? method === 'GET' || wantsPage(headers) : otherwise === 'auto' && wantsPage(headers)
      const canSignIn = error instanceof Problem && error.code === 'unauthenticated' && !headers.has('authorization')
      if (canSignIn && isPage) return exchange.gateway.signIn()
      throw error
    }
    return next(exchange)
  }
}
