import QuickLRU from 'quick-lru'
import * as z from 'zod'
import { oneOf, text } from '../../formats/spring/values.ts'
import { ASSERTION_HEADER, onRequest } from '../exchange.ts'
import { defineFilter, ORDER } from '../factory.ts'
import { headerName } from '../values.ts'

const ASSERTION_LIFETIME_S = 60
const ONCE_TOKEN_LIFETIME_S = 300

/** Reused for half its life, so that signing is not on the path of each request. */
const assertions = new QuickLRU<string, string>({ maxSize: 2000, maxAge: (ASSERTION_LIFETIME_S * 1000) / 2 })

/** Sends a short-lived JWT that proves to an upstream that the request came through the gateway, and from whom. */
export const gatewayAssertion = defineFilter({
  name: 'GatewayAssertion',
  // After the filters that choose the target, which is the audience.
  order: ORDER.target + 1,
  shortcut: ['audience'],
  args: () => z.object({ audience: text.optional() }),
  build:
    ({ audience }) =>
    async (exchange, next) => {
      const { outgoing, principal, route, request } = exchange
      const { target } = outgoing
      const claims = {
        aud: audience || (target.kind === 'url' ? target.origin : target.kind === 'service' ? target.name : route.id),
        route: route.id,
        sub: principal?.id,
        preferred_username: principal?.name,
        merchant_id: principal?.merchant?.id,
        client_id: principal?.clientId,
        permissions: principal?.permissions,
      }
      const key = request.origin + JSON.stringify(claims)
      let assertion = assertions.get(key)
      if (!assertion) {
        assertion = await exchange.gateway.sign('gateway-assertion+jwt', claims, ASSERTION_LIFETIME_S)
        if (!exchange.gateway.isRehearsal) assertions.set(key, assertion)
      }
      outgoing.ownHeaders = { ...outgoing.ownHeaders, [ASSERTION_HEADER]: assertion }
      return next(exchange)
    },
})

/** Gives each response a token that no other response has. */
export const onceToken = defineFilter({
  name: 'OnceToken',
  shortcut: ['name', 'value'],
  aliases: { header: 'name', type: 'value' },
  args: () => z.object({ name: headerName, value: oneOf('uuid', 'jwt').default('uuid') }),
  build:
    ({ name, value }) =>
    async (exchange, next) => {
      const jti = crypto.randomUUID()
      // Signed first: if that fails, the upstream has not yet done anything.
      const claims = { jti, aud: exchange.route.id, sub: exchange.principal?.id }
      const token = value === 'jwt' ? await exchange.gateway.sign('once+jwt', claims, ONCE_TOKEN_LIFETIME_S) : jti
      const response = await next(exchange)
      response.headers.set(name, token)
      return response
    },
})

/** A bearer token goes upstream anyway. This also makes one for a caller who came with a session cookie. */
export const tokenRelay = defineFilter({
  name: 'TokenRelay',
  shortcut: ['name'],
  args: () => z.object({ name: text.optional() }),
  build(_args, { isAuthenticated, warn }) {
    if (!isAuthenticated) warn('It does not make anyone sign in. Add Authenticate if Spring Security did that')
    return async (exchange, next) => {
      const token = await exchange.gateway.accessToken()
      if (token) exchange.outgoing.headers.set('authorization', `Bearer ${token}`)
      return next(exchange)
    }
  },
})

/** Sessions are the SSO worker's, and are always saved. */
export const saveSession = defineFilter({
  name: 'SaveSession',
  args: () => z.object({}),
  build: () => onRequest(() => {}),
})
