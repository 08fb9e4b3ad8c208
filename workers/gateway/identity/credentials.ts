import { env, waitUntil } from 'cloudflare:workers'
import QuickLRU from 'quick-lru'
import { ACCESS_TOKEN_PREFIX, type Identified } from '#shared/contracts/identity.ts'
import { isCrossOrigin } from '#shared/http/browser.ts'
import { OwnCookie } from '#shared/http/cookies.ts'
import { dependingOn, unavailable } from '#shared/http/failure.ts'
import { Problem, unauthenticated } from '#shared/http/problem.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { bearerToken, digestOf } from '#shared/identity/secrets.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { Refreshed, type RefreshPolicy } from '#shared/runtime/refreshed.ts'

const MAX_CREDENTIAL_LENGTH = 2048

// A withdrawn credential stops working within 5 s. One in steady use is checked again before anyone has to wait.
const POLICY: RefreshPolicy = { refreshAfterMs: 3000, maxAgeMs: 4500, deadlineMs: 4000, staleIfError: false, waitUntil }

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

/** Remembers what a kind of credential resolved to, refusals too. */
class CredentialCache {
  readonly #entries = new QuickLRU<string, Refreshed<Identified | null>>({ maxSize: 4000 })
  readonly #resolve: (credential: string) => Promise<Identified | null>

  constructor(resolve: (credential: string) => Promise<Identified | null>) {
    this.#resolve = resolve
  }

  async principalOf(credential: string, now: number): Promise<Principal | undefined> {
    if (credential.length > MAX_CREDENTIAL_LENGTH) return undefined
    let entry = this.#entries.get(credential)
    if (!entry) {
      entry = new Refreshed(() => this.#resolve(credential), POLICY)
      this.#entries.set(credential, entry)
    }
    const identified = entry.peek(now) ?? (await entry.get())
    return identified && now < identified.expiresAt ? identified.principal : undefined
  }

  forget(credential: string): void {
    this.#entries.delete(credential)
  }
}

export const sessions = new CredentialCache(async (token) => env.IDENTITY.identifySession(token))
const accessTokens = new CredentialCache(async (token) => env.IDENTITY.identifyAccessToken(token))
const machineTokens = new CredentialCache(async (token) => {
  const principal = await env.CONTROL.identifyMachine(digestOf(token))
  return principal && { principal, expiresAt: Number.POSITIVE_INFINITY }
})

export function sessionCookie({ origin }: Incoming): OwnCookie {
  return new OwnCookie('session', origin)
}

/** Never throws: a route that needs no sign-in must keep serving while the SSO worker is down. */
export async function identify(request: Incoming): Promise<Caller> {
  const bearer = bearerToken(request.headers)
  const isToken = bearer?.startsWith(ACCESS_TOKEN_PREFIX)
  const credential = isToken ? bearer : sessionCookie(request).read(request.headers)
  if (!credential) return ANONYMOUS
  if (!isToken && canChangeThings(request) && isCrossOrigin(request.headers, request.origin)) return CROSS_SITE
  try {
    const principal = await (isToken ? accessTokens : sessions).principalOf(credential, request.now)
    return principal ? { principal, sessionToken: isToken ? undefined : credential } : INVALID
  } catch (cause) {
    return { refusal: () => unavailable('sso', cause) }
  }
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

export async function identifyMachine(token: string | undefined, now: number): Promise<Principal | undefined> {
  return token ? dependingOn('control', () => machineTokens.principalOf(token, now)) : undefined
}

function canChangeThings({ method, headers }: Incoming): boolean {
  return (method !== 'GET' && method !== 'HEAD') || headers.has('upgrade')
}
