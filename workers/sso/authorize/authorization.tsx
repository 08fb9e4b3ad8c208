import { and, eq } from 'drizzle-orm'
import type { Context } from 'hono'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { redirectTo } from '#shared/base/http/browser.ts'
import { customScopesOf, includesScope } from '../clients/scopes.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { csrfToken, Post } from '../forms.tsx'
import { issueTicket } from '../keys/derived.ts'
import { OAuthError } from '../oauth-error.ts'
import { consents } from '../schema.ts'
import type { SignedIn } from '../sessions/browser-session.ts'
import { issueCode } from '../sessions/grants.ts'
import {
  type AuthorizationRequest,
  acceptsUser,
  answerUrl,
  readRequest,
  returnAddressOf,
  scopeToAllow,
} from './request.ts'

const WHAT_SCOPES_ALLOW = {
  profile: 'See your name and profile',
  email: 'See your email address',
  api: 'Do all that you can do in your shop, in your name',
  offline_access: 'Keep this access after you sign out, until you revoke it on your account page',
}

/** Checks an authorization request and hands it to `decide`. Refusals go back to the client, as OAuth has it. */
export async function authorizing(
  c: Context,
  params: URLSearchParams,
  decide: (request: AuthorizationRequest) => Promise<Response>,
): Promise<Response> {
  const address = await returnAddressOf(c, params)
  try {
    return await decide(readRequest(params, address))
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error
    return redirectTo(answerUrl(address, { error: error.code, error_description: error.message }))
  }
}

export async function grant(request: AuthorizationRequest, { session }: SignedIn): Promise<Response> {
  return redirectTo(answerUrl(request, { code: await issueCode(session, request.terms, Date.now()) }))
}

export async function grantOrAsk(c: Context<SsoApp>, request: AuthorizationRequest, user: SignedIn): Promise<Response> {
  const { client, prompts, params, redirectUri } = request
  if (!acceptsUser(request, user.principal.id))
    throw new OAuthError('access_denied', 'Another user signed in than the one that claims names.')
  if (!client.metadata.third_party) return grant(request, user)
  const scope = scopeToAllow(request)
  const given = await db
    .select()
    .from(consents)
    .where(and(eq(consents.userId, user.principal.id), eq(consents.clientId, client.id)))
    .get()
  if (given && includesScope(given.scope, scope) && !prompts.includes('consent')) return grant(request, user)
  if (prompts.includes('none')) throw new OAuthError('consent_required', 'The user has not agreed to this scope.')

  // A ticket, so that posting this form cannot skip the fresh sign-in that the request may have demanded.
  const ticket = await issueTicket('consent', { sid: user.session.id, request: params.toString() }, Date.now())
  const { protocol, host } = new URL(redirectUri)
  const place = protocol.startsWith('http') ? `at ${host}` : `installed as ${protocol.slice(0, -1)}`
  return renderPage(
    <CardPage
      title={`Allow ${client.metadata.client_name}?`}
      lead={`This application, ${place}, is run by a third party. It will be able to:`}
    >
      <ul>
        <li>See your username ({user.principal.name}), your shop and your roles</li>
        {Object.entries(WHAT_SCOPES_ALLOW).map(([name, meaning]) => includesScope(scope, name) && <li>{meaning}</li>)}
        {client.metadata.resources?.map((resource) => (
          <li>Call {resource} in your name</li>
        ))}
        {customScopesOf(scope).map((name) => (
          <li>
            Use the scope <code>{name}</code>
          </li>
        ))}
      </ul>
      <Post action="/sso/consent" hidden={{ csrf: csrfToken(c), ticket }}>
        <div class="actions">
          <button type="submit" name="answer" value="allow" class="button primary">
            Allow
          </button>
          <button type="submit" name="answer" value="deny" class="button">
            Deny
          </button>
        </div>
      </Post>
    </CardPage>,
  )
}
