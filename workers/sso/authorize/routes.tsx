import { drizzle } from 'drizzle-orm/d1'
import { type Context, Hono } from 'hono'
import { readForm } from '#shared/http/body.ts'
import { isCrossOrigin, redirectTo } from '#shared/http/browser.ts'
import { OwnCookie } from '#shared/http/cookies.ts'
import { dependingOn } from '#shared/http/failure.ts'
import { Problem } from '#shared/http/problem.ts'
import { digestOf, matchesDigest, randomSecret } from '#shared/identity/secrets.ts'
import { renderPage } from '#shared/pages/document.tsx'
import { issuerOf, originOf, type SsoApp } from '../context.ts'
import { OAuthError } from '../oauth-error.ts'
import { checkPassword } from '../passwords/check-password.ts'
import { issueCode } from '../sessions/grants.ts'
import { findSession, type Session, startSession } from '../sessions/sessions.ts'
import { answerUrl, type ReturnAddress, returnAddressOf, termsOf } from './request.ts'
import { SignInPage } from './sign-in-page.tsx'

interface Authorization {
  params: URLSearchParams
  address: ReturnAddress
  grant(session: Session, cookies?: string[]): Promise<Response>
}

export const authorizeRoutes = new Hono<SsoApp>()
  .on(['GET', 'POST'], '/authorize', async (c) => {
    const params = c.req.method === 'POST' ? await readForm(c.req.raw) : new URL(c.req.url).searchParams
    return authorize(c, params, async (authorization) => {
      const session = params.get('prompt') === 'login' ? undefined : await currentSession(c)
      if (session) return authorization.grant(session)
      if (params.get('prompt') === 'none') throw new OAuthError('login_required', 'The user is not signed in.')
      return showSignIn(c, authorization)
    })
  })
  // The gateway answers this address itself, and passes on only the sign-ins that it could not finish.
  .get('/callback', () => {
    throw new Problem('sign_in_failed', 'This sign-in link is used up, or was started in another browser.')
  })
  .post('/sign-in', async (c) => {
    const form = await readForm(c.req.raw)
    const params = new URLSearchParams(Buffer.from(form.get('request') ?? '', 'base64url').toString())
    return authorize(c, params, async (authorization) => {
      const username = form.get('username') ?? ''
      if (!cameFromOurPage(c, form)) {
        return showSignIn(c, authorization, { username, status: 403, error: 'This page had expired. Sign in again.' })
      }
      const userId = await checkPassword(c.env, username, form.get('password') ?? '')
      if (!userId) {
        return showSignIn(c, authorization, { username, status: 400, error: 'The username or password is wrong.' })
      }
      const { session, token } = await startSession(drizzle(c.env.SSO_DB), userId, Date.now())
      return authorization.grant(session, [sessionCookie(c).set(token)])
    })
  })

/** Checks an authorization request and hands it to `decide`. Refusals go back to the client, as OAuth has it. */
async function authorize(
  c: Context<SsoApp>,
  params: URLSearchParams,
  decide: (authorization: Authorization) => Promise<Response>,
): Promise<Response> {
  const db = drizzle(c.env.SSO_DB)
  const address = await returnAddressOf(db, params, originOf(c))
  try {
    const terms = termsOf(params, address)
    const grant: Authorization['grant'] = async (session, cookies) =>
      redirectTo(answerUrl(address, issuerOf(c), { code: await issueCode(db, session, terms, Date.now()) }), cookies)
    return await decide({ params, address, grant })
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error
    return redirectTo(answerUrl(address, issuerOf(c), { error: error.code, error_description: error.message }))
  }
}

async function currentSession(c: Context<SsoApp>): Promise<Session | undefined> {
  const token = sessionCookie(c).read(c.req.raw.headers)
  const session = token ? await findSession(drizzle(c.env.SSO_DB), token, Date.now()) : undefined
  const isActive = session && (await dependingOn('merchant', async () => c.env.DIRECTORY.principalOf(session.userId)))
  return isActive ? session : undefined
}

function showSignIn(
  c: Context<SsoApp>,
  { params, address }: Authorization,
  attempt?: { username: string; status: number; error: string },
): Promise<Response> {
  // Kept if present, so that two sign-in tabs do not undo each other.
  const secret = formCookie(c).read(c.req.raw.headers) ?? randomSecret()
  return renderPage(
    <SignInPage
      application={address.client.name}
      request={Buffer.from(params.toString()).toString('base64url')}
      csrf={digestOf(secret)}
      username={attempt?.username}
      error={attempt?.error}
    />,
    { status: attempt?.status, headers: { 'set-cookie': formCookie(c).set(secret) } },
  )
}

function cameFromOurPage(c: Context, form: URLSearchParams): boolean {
  const secret = formCookie(c).read(c.req.raw.headers)
  return !!secret && matchesDigest(secret, form.get('csrf') ?? '') && !isCrossOrigin(c.req.raw.headers, originOf(c))
}

function sessionCookie(c: Context): OwnCookie {
  return new OwnCookie('sso', originOf(c))
}

function formCookie(c: Context): OwnCookie {
  return new OwnCookie('form', originOf(c))
}
