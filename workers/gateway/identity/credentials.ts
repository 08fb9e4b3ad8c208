import { env, waitUntil } from 'cloudflare:workers'
import QuickLRU from 'quick-lru'
import { isCrossOrigin } from '#shared/base/http/browser.ts'
import { OwnCookie } from '#shared/base/http/cookies.ts'
import { dependingOn, unavailable } from '#shared/base/http/failure.ts'
import { Problem, unauthenticated } from '#shared/base/http/problem.ts'
import { isAccessToken } from '#shared/contracts/identity.ts'
import { CredentialCache, IN_ISOLATE } from '#shared/identity/credential-cache.ts'
import type { Identified } from '#shared/identity/credential-source.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { ROOT, remoteSource } from '#shared/identity/remote-source.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { nearCaller, nearData } from '#shared/sdk/deployment/placement.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'
import { control } from '../control.ts'
import { credentialSource } from './credential-source.ts'
import { FailedLookups } from './failed-lookups.ts'

export const MAX_CREDENTIAL_LENGTH = 2048

export type Caller = { principal: Principal; sessionToken?: string } | { principal?: undefined; refusal(): Problem }

export const ANONYMOUS: Caller = {
  refusal: () => unauthenticated('Sign in, or send an access token with the scope api.'),
}
const INVALID: Caller = {
  refusal: () => unauthenticated('The credential is expired, withdrawn or lacks the scope api.'),
}
const CROSS_SITE: Caller = {
  refusal: () => new Problem('cross_site_request', 'A page of another origin cannot act with your session.'),
}

const objects = remoteSource(
  () => (control.relay ? nearCaller : nearData)(env.CREDENTIALS, deployment).getByName(control.relay ?? ROOT),
  () => control.id,
  waitUntil,
)
const source = credentialSource(control, { databases: env.IDENTITY, objects })
export const credentials = new CredentialCache(source, IN_ISOLATE, waitUntil)

export function sessionCookie({ origin }: Incoming): OwnCookie {
  return new OwnCookie('session', origin)
}

/**
 * Never throws: a route that needs no sign-in must keep serving while the SSO worker is down. Where CORS lets any site
 * read the answer, a cookie does not count for another site's reads either.
 */
export function identify(request: Incoming, isOpenToAnySite = false): Caller | Promise<Caller> {
  const { bearer, now } = request
  const credential = credentialOf(request)
  if (!credential) return ANONYMOUS
  const isToken = credential === bearer && isAccessToken(bearer)
  if (!isToken && canChangeThings(request) && isCrossOrigin(request.headers, request.origin)) return CROSS_SITE
  if (!isToken && isOpenToAnySite && request.isCrossOrigin) return CROSS_SITE
  if (credential.length > MAX_CREDENTIAL_LENGTH || (!isToken && isAccessToken(credential))) return INVALID

  const sessionToken = isToken ? undefined : credential
  const known = credentials.peek(credential, now)
  if (known !== undefined) return callerOf(known, sessionToken, now)
  return lookUp(credential, sessionToken, request)
}

/** Who the request's credential stood for when it was last checked, which may be long ago. */
export function lastPrincipalOf(request: Incoming): Principal | undefined {
  return credentials.last(credentialOf(request) ?? '')?.principal
}

function credentialOf(request: Incoming): string | undefined {
  if (request.bearer && isAccessToken(request.bearer)) return request.bearer
  return request.fields.has('cookie') ? sessionCookie(request).read(request.headers) : undefined
}

const failedLookups = new FailedLookups()

async function lookUp(
  credential: string,
  sessionToken: string | undefined,
  { clientIp, now }: Incoming,
): Promise<Caller> {
  const barredForMs = failedLookups.barredForMs(clientIp, now)
  if (barredForMs > 0) return { refusal: () => tooManyInvalid(barredForMs) }
  try {
    const { identified } = await credentials.identify(credential)
    if (!identified) failedLookups.add(clientIp, credential, now)
    return callerOf(identified, sessionToken, now)
  } catch (cause) {
    return { refusal: () => unavailable('sso', cause) }
  }
}

function tooManyInvalid(waitMs: number): Problem {
  const headers = { 'retry-after': `${Math.ceil(waitMs / 1000)}` }
  return new Problem('too_many_attempts', 'Too many credentials from your address were not valid.', { headers })
}

function callerOf(identified: Identified | null, sessionToken: string | undefined, now: number): Caller {
  return identified && now < identified.expiresAt ? { principal: identified.principal, sessionToken } : INVALID
}

/** Good for far longer than it is kept. The session itself is checked on each request, as ever. */
const relayTokens = new QuickLRU<string, string>({ maxSize: 2000, maxAge: 60_000 })

export async function relayToken(caller: Caller, issuer: string): Promise<string | undefined> {
  const session = caller.principal && caller.sessionToken
  if (!session) return undefined
  const known = relayTokens.get(issuer + session)
  const token = known ?? (await dependingOn('sso', async () => env.IDENTITY.accessTokenFor(session, issuer)))
  if (token && !known) relayTokens.set(issuer + session, token)
  return token ?? undefined
}

function canChangeThings({ method, headers }: Incoming): boolean {
  return (method !== 'GET' && method !== 'HEAD') || headers.has('upgrade')
}
