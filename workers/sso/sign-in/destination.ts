import type { Context } from 'hono'
import { redirectTo } from '#shared/base/http/browser.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { authorizing, grantOrAsk } from '../authorize/authorization.tsx'
import type { AuthorizationRequest } from '../authorize/request.ts'
import type { SsoApp } from '../context.ts'
import type { SignedIn } from '../sessions/browser-session.ts'

/** What a sign-in is for: an application's authorization request, or the account page. */
export interface Destination {
  name: string
  /** How the sign-in forms carry it. It is checked again when they come back. */
  request: string
  proceed(user: SignedIn): Promise<Response>
}

export const TO_ACCOUNT: Destination = {
  name: 'your account',
  request: '',
  proceed: async () => redirectTo(ACCOUNT_PATH),
}

export function destinationOf(c: Context<SsoApp>, request: AuthorizationRequest): Destination {
  return {
    name: request.client.metadata.client_name,
    request: Buffer.from(request.params.toString()).toString('base64url'),
    proceed: (user) => grantOrAsk(c, request, user),
  }
}

export function withDestination(
  c: Context<SsoApp>,
  form: URLSearchParams,
  go: (destination: Destination) => Promise<Response>,
): Promise<Response> {
  const carried = Buffer.from(form.get('request') ?? '', 'base64url').toString()
  return carried
    ? authorizing(c, new URLSearchParams(carried), (request) => go(destinationOf(c, request)))
    : go(TO_ACCOUNT)
}
