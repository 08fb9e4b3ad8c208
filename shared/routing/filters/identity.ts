import * as z from 'zod'
import { wantsPage } from '../../http/browser.ts'
import { Problem } from '../../http/problem.ts'
import { oneOf } from '../../spring/values.ts'
import { defineFilter, ORDER } from '../factory.ts'

/** Lets in only callers with a session cookie or an access token, and tells the upstream who they are. */
export const authenticate = defineFilter({
  name: 'Authenticate',
  order: ORDER.authenticate,
  authenticates: true,
  shortcut: ['otherwise'],
  // `auto` sends browsers to the sign-in page and gives other clients a 401.
  args: z.object({ otherwise: oneOf('auto', 'sign-in', 'refuse').default('auto') }),
  build:
    ({ otherwise }) =>
    async (exchange, next) => {
      try {
        exchange.gateway.authenticate()
      } catch (error) {
        const { method, headers } = exchange.request
        const isPage = otherwise === 'sign-in' || (otherwise === 'auto' && wantsPage(headers))
        const canSignIn = error instanceof Problem && error.code === 'unauthenticated' && !headers.has('authorization')
        if (canSignIn && isPage && (method === 'GET' || wantsPage(headers))) return exchange.gateway.signIn()
        throw error
      }
      return next(exchange)
    },
})
