import { once } from 'node:events'
import { createServer } from 'node:http'
import { Response } from 'miniflare'
import Provider from 'oidc-provider'
import { afterAll, beforeAll } from 'vitest'
import { call } from './http.ts'
import { Visitor } from './sign-in.ts'

/**
 * `oidc-provider` on loopback. With `publicOrigin` it stands behind that address, which `relay` then leads to.
 * It signs in whoever `people` has under the name that the visitor gives.
 */
export function useOutsideProvider(publicOrigin) {
  const server = createServer()
  const outside = {
    people: {},
    credentials: { clientId: 'breakwater', clientSecret: 'a secret: with & signs' },
    /** Changes the JSON of an answer on its way through `relay`. */
    tamper: undefined,

    send(visitor, method, url, options = {}) {
      const { pathname, search, host, protocol } = new URL(url, outside.issuer)
      const headers = { ...options.headers, 'x-forwarded-host': host, 'x-forwarded-proto': protocol.slice(0, -1) }
      const address = `http://127.0.0.1:${server.address().port}${pathname}${search}`
      return visitor ? visitor.send(method, address, { headers }) : call(method, address, { ...options, headers })
    },

    /** For the binding through which shops' providers are called. */
    async relay(request) {
      const { origin, pathname } = new URL(request.url)
      if (origin !== publicOrigin) return new Response('No such host', { status: 502 })
      const options = { headers: Object.fromEntries(request.headers), body: (await request.text()) || undefined }
      const { status, json } = await outside.send(undefined, request.method, request.url, options)
      return Response.json((await outside.tamper?.(pathname, json)) ?? json, { status })
    },

    /** Follows a redirect to the provider, signs in there, and returns the address that it leads back to. */
    async signIn({ headers }, name) {
      const visitor = new Visitor()
      let { location } = headers
      while (new URL(location, outside.issuer).origin === outside.issuer)
        location = (await outside.send(visitor, 'GET', location, { headers: { 'x-person': name } })).headers.location
      return location
    },
  }

  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening')
    outside.issuer = publicOrigin ?? `http://127.0.0.1:${server.address().port}`
  })
  afterAll(() => server.close().closeAllConnections())

  outside.start = (redirect_uris) => {
    const { clientId: client_id, clientSecret: client_secret } = outside.credentials
    const provider = new Provider(outside.issuer, {
      clients: [{ client_id, client_secret, redirect_uris }],
      claims: { profile: ['name', 'preferred_username', 'groups'], email: ['email', 'email_verified'] },
      features: { devInteractions: { enabled: false } },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ ...outside.people[sub], sub }) }),
    })
    provider.proxy = true
    const serve = provider.callback()
    server.on('request', async (request, response) => {
      if (!request.url.startsWith('/interaction/')) return serve(request, response)
      const accountId = request.headers['x-person']
      if (!outside.people[accountId]) return provider.interactionFinished(request, response, { error: 'access_denied' })
      const grant = new provider.Grant({ accountId, clientId: client_id })
      grant.addOIDCScope('openid profile email')
      await provider.interactionFinished(request, response, {
        login: { accountId },
        consent: { grantId: await grant.save() },
      })
    })
  }
  return outside
}
