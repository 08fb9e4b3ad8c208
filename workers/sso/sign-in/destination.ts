import type { Context } from 'hono'
import { redirectTo } from '#shared/base/http/browser.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { HAS_SHOP, HOME } from '#shared/sdk/deployment/variables.ts'
import { authorizing, grantOrAsk } from '../authorize/authorization.tsx'
import type { AuthorizationRequest } from '../authorize/request.ts'
import type { SsoApp } from '../context.ts'
import type { SignedIn } from '../sessions/browser-session.ts'

const OWN_PAGE = /^\/sso\/(account|settings)(\/[\w-]+)*(\?token=[\w-]+)?$/

/** What a sign-in is for: an application's authorization request, or a page of our own. */
export interface Destination {
  name: string
  /** How the sign-in forms carry it. It is checked again when they come back. */
  request: string
  /** An earlier sign-in at an outside provider will not do. */
  wantsFresh?: boolean
  needsSecondStep?: boolean
  proceed(user: SignedIn): Promise<Response>
}

export const TO_HOME = page(HAS_SHOP ? 'the back office' : 'Breakwater', HOME)

/** Anything but one of our pages leads to the account page. */
export function toPage(path: string): Destination {
  return path === HOME ? TO_HOME : page('your account', OWN_PAGE.test(path) ? path : ACCOUNT_PATH)
}

export function destinationOf(c: Context<SsoApp>, request: AuthorizationRequest): Destination {
  return {
    name: request.client.metadata.client_name,
    request: Buffer.from(request.params.toString()).toString('base64url'),
    wantsFresh: request.prompts.includes('login') || Number.isFinite(request.maxAgeMs),
    needsSecondStep: request.claims.needsSecondStep,
    proceed: (user) => grantOrAsk(c, request, user),
  }
}

export function withDestination(
  c: Context<SsoApp>,
  request: string | null,
  go: (destination: Destination) => Promise<Response>,
): Promise<Response> {
  const carried = Buffer.from(request ?? '', 'base64url').toString()
  return carried === '' || carried.startsWith('/')
    ? go(toPage(carried))
    : authorizing(c, new URLSearchParams(carried), (request) => go(destinationOf(c, request)))
}

function page(name: string, path: string): Destination {
  return { name, request: Buffer.from(path).toString('base64url'), proceed: async () => redirectTo(path) }
}
