import { type Context, Hono } from 'hono'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { readForm } from '#shared/base/http/body.ts'
import { redirectTo } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { HOME } from '#shared/sdk/deployment/variables.ts'
import { findClient } from '../clients/clients.ts'
import { mayBeNative } from '../clients/metadata.ts'
import { isRegistered } from '../clients/redirects.ts'
import { cookie, type SsoApp } from '../context.ts'
import { audit } from '../directory.ts'
import { csrfToken, Post, requireOwnForm, Submit } from '../forms.tsx'
import { readIdTokenHint } from '../tokens/tokens.ts'
import { currentSession } from './browser-session.ts'
import { endSession } from './sessions.ts'

export const logoutRoutes = new Hono<SsoApp>().on(['GET', 'POST'], '/logout', async (c) => {
  const params = c.req.method === 'POST' ? await readForm(c.req.raw) : new URL(c.req.url).searchParams
  const isConfirmed = c.req.method === 'POST' && params.has('csrf')
  if (isConfirmed) requireOwnForm(c, params)
  // A POST from another site comes without our cookie. A GET brings it.
  else if (c.req.method === 'POST') return redirectTo(`${c.req.path}?${params}`)

  const hint = await readIdTokenHint(params.get('id_token_hint'))
  const next = await addressAfter(params, hint?.aud)
  const session = await currentSession(c, Date.now())
  // Any page can link here, so only an application that shows this very session's ID token is taken at its word.
  if (session && !isConfirmed && hint?.sid !== session.id) return confirm(c, params)
  if (session) {
    await endSession(session.id)
    audit(c, session.userId, 'signed_out')
    cookie(c, 'sso').set('', 0)
  }
  if (next) return redirectTo(next)
  return renderPage(
    <CardPage title="You are signed out" lead="Every application that you opened with this sign-in is closed.">
      <a class="button" href={HOME}>
        Sign in again
      </a>
    </CardPage>,
  )
})

async function addressAfter(params: URLSearchParams, hintedClient: string | undefined): Promise<string | undefined> {
  const [wanted, state, clientId] = [
    params.get('post_logout_redirect_uri'),
    params.get('state'),
    params.get('client_id') ?? hintedClient,
  ]
  if (hintedClient && clientId !== hintedClient)
    throw new Problem('sign_in_failed', 'id_token_hint was issued to another client than client_id.')
  if (!wanted) return undefined
  const metadata = (await findClient(clientId ?? ''))?.metadata
  if (!metadata || !isRegistered(metadata.post_logout_redirect_uris, wanted, mayBeNative(metadata))) {
    throw new Problem(
      'sign_in_failed',
      'The application gave a return address that it never registered (post_logout_redirect_uri).',
    )
  }
  const url = new URL(wanted)
  if (state) url.searchParams.set('state', state)
  return url.href
}

function confirm(c: Context<SsoApp>, params: URLSearchParams): Promise<Response> {
  const carried = [...params].filter(([name]) =>
    ['id_token_hint', 'client_id', 'post_logout_redirect_uri', 'state'].includes(name),
  )
  return renderPage(
    <CardPage title="Sign out?" lead="This closes every application that you opened with this sign-in.">
      <Post action={c.req.path} hidden={{ ...Object.fromEntries(carried), csrf: csrfToken(c) }}>
        <Submit>Sign out</Submit>
      </Post>
    </CardPage>,
  )
}
