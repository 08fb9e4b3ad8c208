import { env } from 'cloudflare:workers'
import { isCrossOrigin, redirectTo } from '#shared/base/http/browser.ts'
import { OwnCookie } from '#shared/base/http/cookies.ts'
import { dependingOn } from '#shared/base/http/failure.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { GATEWAY_CALLBACK_PATH, GATEWAY_CLIENT_ID } from '#shared/contracts/identity.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { HOME } from '#shared/sdk/deployment/variables.ts'
import { isPlatformHost, platformOrigin } from '../hosts.ts'
import { redirectToHttps } from '../https.ts'
import { credentials, sessionCookie } from './credentials.ts'

const MAX_RETURN_PATH = 2000

// The gateway is an OAuth client that stores nothing. The return path travels in `state`, and the PKCE verifier is
// derived from `state` and a secret cookie: a code is then worthless in another browser or with an altered state,
// and any number of tabs can be signing in at once.

export async function beginSignIn(request: Incoming): Promise<Response> {
  // The sign-in returns over https, where it would not find a cookie that was set over http.
  const redirect = redirectToHttps(request)
  if (redirect) return redirect
  const cookie = loginCookie(request)
  const secret = cookie.read(request.headers) ?? randomSecret()
  const wanted = request.path + request.search
  const state = `${randomSecret()}.${Buffer.from(wanted.length > MAX_RETURN_PATH ? HOME : wanted).toString('base64url')}`
  const query = new URLSearchParams({
    response_type: 'code',
    client_id: GATEWAY_CLIENT_ID,
    redirect_uri: request.origin + GATEWAY_CALLBACK_PATH,
    scope: 'openid api',
    state,
    code_challenge: digestOf(verifierOf(secret, state)),
    code_challenge_method: 'S256',
  })
  if (!isPlatformHost(request)) {
    query.set('origin_proof', await dependingOn('sso', () => env.IDENTITY.vouchFor(request.origin)))
  }
  return redirectTo(`${platformOrigin(request)}/sso/authorize?${query}`, [cookie.set(secret)])
}

/** Undefined if the code cannot be redeemed. */
export async function finishSignIn(request: Incoming): Promise<Response | undefined> {
  const secret = loginCookie(request).read(request.headers)
  const [[code], [state]] = [request.query('code'), request.query('state')]
  const returnPath = Buffer.from(state?.split('.')[1] ?? '', 'base64url').toString()
  if (!secret || !code || !state || !/^\/[!-~]*$/.test(returnPath)) return undefined

  const redemption = {
    code,
    codeVerifier: verifierOf(secret, state),
    redirectUri: request.origin + GATEWAY_CALLBACK_PATH,
  }
  const token = await dependingOn('sso', async () => env.IDENTITY.openSession(redemption))
  return token ? redirectTo(request.origin + returnPath, [sessionCookie(request).set(token)]) : undefined
}

export async function signOut(request: Incoming): Promise<Response> {
  if (isCrossOrigin(request.headers, request.origin)) {
    throw new Problem('cross_site_request', 'A page of another origin cannot sign you out.')
  }
  const cookie = sessionCookie(request)
  const token = cookie.read(request.headers)
  if (token) {
    await dependingOn('sso', () => env.IDENTITY.signOut(token))
    credentials.refuse(token, Date.now())
  }
  return redirectTo(request.origin + (isPlatformHost(request) ? HOME : '/'), [cookie.clear()])
}

function loginCookie({ origin }: Incoming): OwnCookie {
  return new OwnCookie('login', origin)
}

function verifierOf(secret: string, state: string): string {
  return digestOf(`${secret} ${state}`)
}
