// An application of your own that signs its users in through Breakwater. See docs/sign-in.md.
import { randomUUID } from 'node:crypto'
import { type Context, Hono } from 'hono'
import { deleteCookie, getCookie, setCookie } from 'hono/cookie'
import { html } from 'hono/html'
import { createRemoteJWKSet, jwtVerify } from 'jose'
import * as oidc from 'openid-client'

export interface Settings {
  /** Where this application is served. */
  origin: string
  issuer: string
  clientId: string
  clientSecret: string
}

interface Session {
  sid: unknown
  name: string
  idToken: string
}

const COOKIE = { httpOnly: true, sameSite: 'Lax' } as const

/** What to send to `/sso/register` for it. */
export function metadataFor(origin: string): object {
  return {
    client_name: 'the example application',
    scope: 'openid profile',
    redirect_uris: [`${origin}/callback`],
    post_logout_redirect_uris: [`${origin}/`],
    backchannel_logout_uri: `${origin}/back-channel`,
  }
}

export async function exampleApp({ origin, issuer, clientId, clientSecret }: Settings): Promise<Hono> {
  const execute = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : []
  const client = await oidc.discovery(new URL(issuer), clientId, clientSecret, undefined, { execute })
  const keys = createRemoteJWKSet(new URL(`${issuer}/jwks`))
  const sessions = new Map<string, Session>()
  const sessionOf = (c: Context): Session | undefined => sessions.get(getCookie(c, 'example') ?? '')

  return new Hono()
    .get('/', async (c) => {
      const session = sessionOf(c)
      if (session)
        return c.html(
          html`<!doctype html><title>Example</title><h1>Hello, ${session.name}</h1><a href="/sign-out">Sign out</a>`,
        )
      const verifier = oidc.randomPKCECodeVerifier()
      setCookie(c, 'example_verifier', verifier, COOKIE)
      const challenge = {
        code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      }
      return c.redirect(
        oidc.buildAuthorizationUrl(client, {
          redirect_uri: `${origin}/callback`,
          scope: 'openid profile',
          ...challenge,
        }),
      )
    })
    .get('/callback', async (c) => {
      const tokens = await oidc.authorizationCodeGrant(client, new URL(c.req.url), {
        pkceCodeVerifier: deleteCookie(c, 'example_verifier'),
      })
      const claims = tokens.claims()
      const id = randomUUID()
      sessions.set(id, {
        sid: claims?.sid,
        name: `${claims?.preferred_username} of ${claims?.merchant_name}`,
        idToken: tokens.id_token ?? '',
      })
      setCookie(c, 'example', id, COOKIE)
      return c.redirect('/')
    })
    .get('/sign-out', (c) => {
      const id_token_hint = sessionOf(c)?.idToken ?? ''
      deleteCookie(c, 'example')
      return c.redirect(oidc.buildEndSessionUrl(client, { id_token_hint, post_logout_redirect_uri: `${origin}/` }))
    })
    .post('/back-channel', async (c) => {
      const token = String((await c.req.parseBody()).logout_token)
      const { payload } = await jwtVerify(token, keys, { issuer, audience: clientId, typ: 'logout+jwt' })
      for (const [id, { sid }] of sessions) if (sid === payload.sid) sessions.delete(id)
      return c.body(null, 200)
    })
}
