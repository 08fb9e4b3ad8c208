import * as oauth from 'oauth4webapi'
import { discard, readUpTo } from '#shared/base/http/bytes.ts'
import { describeError } from '#shared/base/runtime/log.ts'
import type { OutsideUser } from '#shared/contracts/directory.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { fetchAnywhere, fetchPublic, isPrivate } from '#shared/sdk/deployment/private-network.ts'
import { unseal } from '../keys/derived.ts'
import { callbackOf, outsideUserOf, type Provider } from './settings.ts'

const DEADLINE_MS = 5000
const MAX_ANSWER_BYTES = 512 * 1024
/** OpenID Connect's own limit. */
const MAX_SUBJECT_LENGTH = 255

/** A fresh sign-in at the provider may have been made this long before its answer is read. */
const FRESH_S = 120

/** Some providers never tell when someone signed in, so only an application's demand is held to that. */
export const FRESHNESS = ['any', 'asked for', 'demanded'] as const

/** What the answer to one sign-in is held against. */
export interface Checks {
  state: string
  nonce: string
  verifier: string
  freshness: (typeof FRESHNESS)[number]
}

/** Breakwater as a client of an outside provider. */
export class ProviderClient {
  readonly #provider: Provider
  readonly #client: oauth.Client
  readonly #options

  constructor(provider: Provider) {
    const { clientId, issuer } = provider.settings
    this.#provider = provider
    this.#client = { client_id: clientId }
    this.#options = {
      [oauth.customFetch]: (url: string, init: RequestInit) => this.#fetch(url, init),
      [oauth.allowInsecureRequests]: issuer.startsWith('http:'),
    }
  }

  async discover(): Promise<oauth.AuthorizationServer & { authorization_endpoint: string }> {
    const issuer = new URL(this.#provider.settings.issuer)
    const server = await oauth.processDiscoveryResponse(issuer, await oauth.discoveryRequest(issuer, this.#options))
    const { authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint } = server
    if (!authorization_endpoint || !token_endpoint || !jwks_uri)
      throw new Error('Its discovery document lacks authorization_endpoint, token_endpoint or jwks_uri')
    for (const url of [authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint]) if (url) this.#check(url)
    return { ...server, authorization_endpoint }
  }

  async authorizationUrl(origin: string, { state, nonce, verifier, freshness }: Checks): Promise<string> {
    const { id, settings } = this.#provider
    const url = new URL((await this.discover()).authorization_endpoint)
    const parameters = {
      response_type: 'code',
      client_id: settings.clientId,
      redirect_uri: callbackOf(id, origin),
      scope: settings.scope,
      state,
      nonce,
      code_challenge: digestOf(verifier),
      code_challenge_method: 'S256',
      ...(freshness !== 'any' && { prompt: 'login', max_age: '0' }),
    }
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value)
    return url.href
  }

  async identify(callback: URL, { state, nonce, verifier, freshness }: Checks): Promise<OutsideUser> {
    const [server, client, options] = [await this.discover(), this.#client, this.#options]
    const response = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      await this.#authentication(server),
      oauth.validateAuthResponse(server, client, callback, state),
      callbackOf(this.#provider.id, callback.origin),
      verifier,
      options,
    )
    const tokens = await oauth.processAuthorizationCodeResponse(server, client, response, { expectedNonce: nonce })
    const claims = oauth.getValidatedIdTokenClaims(tokens)
    if (!claims?.sub || claims.sub.length > MAX_SUBJECT_LENGTH) throw new Error('The ID token has no usable sub')
    const isStale = claims.auth_time ? claims.auth_time < Date.now() / 1000 - FRESH_S : freshness === 'demanded'
    if (isStale && freshness !== 'any') throw new Error('It did not confirm that you have signed in just now')
    const readUserinfo = async (): Promise<oauth.UserInfoResponse> => {
      const answer = await oauth.userInfoRequest(server, client, tokens.access_token, options)
      return oauth.processUserInfoResponse(server, client, claims.sub, answer)
    }
    const [userinfo] = await Promise.all([
      server.userinfo_endpoint ? readUserinfo() : {},
      oauth.validateApplicationLevelSignature(server, response, options),
    ])
    return outsideUserOf(this.#provider, claims, userinfo)
  }

  async #authentication(server: oauth.AuthorizationServer): Promise<oauth.ClientAuth> {
    const { sealedSecret } = this.#provider
    if (!sealedSecret) return oauth.None()
    const secret = await unseal('providers', sealedSecret)
    const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true
    return takesBasic ? oauth.ClientSecretBasic(secret) : oauth.ClientSecretPost(secret)
  }

  /** A shop's owner is no operator, and must not be able to send our requests into the operator's network. */
  #check(url: string): void {
    const [{ protocol, host }, isShops] = [new URL(url), this.#provider.merchantId !== null]
    if (isShops && isPrivate(url))
      throw new Error(`${host} is on a private network, where a shop's provider may not be`)
    if (protocol !== 'https:' && !(protocol === 'http:' && isPrivate(url))) throw new Error(`${host} must use https`)
  }

  async #fetch(url: string, init: RequestInit): Promise<Response> {
    this.#check(url)
    const send = this.#provider.merchantId === null ? fetchAnywhere : fetchPublic
    const response = await send(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(DEADLINE_MS) })
    const body = await readUpTo(response.body, MAX_ANSWER_BYTES)
    if (body instanceof Uint8Array) return new Response(body.length > 0 ? body : null, response)
    await discard(body)
    throw new Error(`Its answer is over ${MAX_ANSWER_BYTES} bytes`)
  }
}

/** In a line, for whoever set the provider up. It holds no token: the library keeps those out of its messages. */
export function faultOf(error: unknown): string {
  if (error instanceof oauth.AuthorizationResponseError || error instanceof oauth.ResponseBodyError)
    return `It answered ${error.error.replace(/\W/g, '').slice(0, 60)}`
  if (error instanceof oauth.WWWAuthenticateChallengeError) return 'It refused our client id, secret or token'
  if (error instanceof Error && error.cause instanceof Response)
    return `It answered ${error.cause.status} where 200 and JSON were expected`
  const fault = describeError(error).replace(/^\w+: /, '')
  // That is how workerd reports a name that does not resolve.
  return (/^internal error/.test(fault) ? 'It cannot be reached' : fault).replace(/\.$/, '').slice(0, 300)
}
