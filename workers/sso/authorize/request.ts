import type { Context } from 'hono'
import { Problem } from '#shared/base/http/problem.ts'
import { GATEWAY_CLIENT_ID } from '#shared/contracts/identity.ts'
import { digestOf, matchesDigest } from '#shared/identity/secrets.ts'
import { type Client, findClient, gatewayClient } from '../clients/clients.ts'
import { mayBeNative, requiresPkce } from '../clients/metadata.ts'
import { isRegistered } from '../clients/redirects.ts'
import { commonScope, withoutScope } from '../clients/scopes.ts'
import { issuerOf, originOf } from '../context.ts'
import { originProof } from '../keys/derived.ts'
import { OAuthError, parametersOf } from '../oauth-error.ts'
import type { GrantTerms } from '../sessions/grants.ts'
import type { Session } from '../sessions/sessions.ts'
import { audiencesAskedFor } from '../tokens/audience.ts'
import { hadSecondStep } from '../tokens/claims.ts'
import { type ClaimsRequest, readClaimsRequest } from './claims-request.ts'

const MAX_REQUEST_LENGTH = 8192
const PROMPTS = ['none', 'login', 'consent', 'select_account']

/** Where the answer to an authorization request goes. */
export interface ReturnAddress {
  client: Client
  redirectUri: string
  state: string | null
  issuer: string
}

export interface AuthorizationRequest extends ReturnAddress {
  params: URLSearchParams
  terms: GrantTerms
  claims: ClaimsRequest
  prompts: string[]
  maxAgeMs: number
}

/** Until the redirect address is known to be the client's own, errors are shown to the user and never redirected. */
export async function returnAddressOf(c: Context, params: URLSearchParams): Promise<ReturnAddress> {
  if (params.toString().length > MAX_REQUEST_LENGTH) {
    throw new Problem('sign_in_failed', `The sign-in request is longer than ${MAX_REQUEST_LENGTH} characters.`)
  }
  const [clientId, redirectUri] = [params.get('client_id') ?? '', params.get('redirect_uri') ?? '']
  // The gateway's client returns to this origin, or to another that the gateway has shown to be its own.
  const wanted = URL.parse(redirectUri)?.origin ?? ''
  const isVouchedFor = matchesDigest(params.get('origin_proof') ?? '', digestOf(originProof(wanted)))
  const client =
    clientId === GATEWAY_CLIENT_ID ? gatewayClient(isVouchedFor ? wanted : originOf(c)) : await findClient(clientId)
  if (!client) throw new Problem('sign_in_failed', 'The application that sent you here is not registered (client_id).')
  if (!isRegistered(client.metadata.redirect_uris, redirectUri, mayBeNative(client.metadata))) {
    throw new Problem(
      'sign_in_failed',
      'The application gave a return address that it never registered (redirect_uri).',
    )
  }
  return { client, redirectUri, state: params.get('state'), issuer: issuerOf(c) }
}

export function readRequest(params: URLSearchParams, address: ReturnAddress): AuthorizationRequest {
  const { client, redirectUri, issuer } = address
  const {
    response_type,
    code_challenge,
    code_challenge_method,
    scope = '',
    nonce = null,
    prompt,
    max_age,
    ...rest
  } = parametersOf(params)
  if (rest.request) throw new OAuthError('request_not_supported', 'Send the parameters themselves.')
  if (rest.request_uri) throw new OAuthError('request_uri_not_supported', 'Send the parameters themselves.')
  if (response_type !== 'code') throw new OAuthError('unsupported_response_type', 'response_type must be code.')
  if (!client.metadata.grant_types.includes('authorization_code'))
    throw new OAuthError('unauthorized_client', 'The client is not registered for authorization_code.')
  const usesPkce = code_challenge || code_challenge_method || requiresPkce(client.metadata)
  if (usesPkce && (code_challenge_method !== 'S256' || !/^[\w-]{43}$/.test(code_challenge ?? ''))) {
    throw new OAuthError('invalid_request', 'PKCE needs a code_challenge, with code_challenge_method S256.')
  }
  const canRefresh = client.metadata.grant_types.includes('refresh_token')
  const granted = withoutScope(commonScope(client.metadata.scope, scope), canRefresh ? '' : 'offline_access')
  if (!granted) throw new OAuthError('invalid_scope', `scope must name some of: ${client.metadata.scope}.`)
  const prompts = prompt?.split(' ') ?? []
  if (prompts.some((each) => !PROMPTS.includes(each)) || (prompts.includes('none') && prompts.length > 1)) {
    throw new OAuthError('invalid_request', 'prompt must be none alone, or some of login, consent and select_account.')
  }
  if (max_age && !/^\d{1,10}$/.test(max_age))
    throw new OAuthError('invalid_request', 'max_age must be a whole number of seconds.')

  const claims = readClaimsRequest(rest.claims, rest.acr_values ?? '', client.metadata.scope)
  const terms = {
    clientId: client.id,
    issuer,
    redirectUri,
    scope: granted,
    nonce,
    codeChallenge: code_challenge ?? '',
    askedScope: scope,
    askedResources: audiencesAskedFor(params, client.metadata, new URL(issuer).origin),
    askedClaims: claims.asked,
  }
  return {
    ...address,
    params,
    terms,
    claims,
    prompts,
    maxAgeMs: max_age ? Number(max_age) * 1000 : Number.POSITIVE_INFINITY,
  }
}

export function wantsFreshSignIn(
  { prompts, maxAgeMs, claims }: AuthorizationRequest,
  session: Session,
  now: number,
): boolean {
  if (claims.needsSecondStep && !hadSecondStep(session)) return true
  return prompts.includes('login') || prompts.includes('select_account') || now - session.signedInAt >= maxAgeMs
}

export function acceptsUser({ claims: { subject } }: AuthorizationRequest, userId: string): boolean {
  return subject === undefined || subject === userId
}

/** What a user has to agree to, for a third party. */
export function scopeToAllow({ client, terms, claims }: AuthorizationRequest): string {
  return commonScope(client.metadata.scope, `${terms.scope} ${claims.impliedScope}`)
}

export function answerUrl({ redirectUri, state, issuer }: ReturnAddress, answer: Record<string, string>): string {
  const url = new URL(redirectUri)
  for (const [name, value] of Object.entries({ ...answer, ...(state && { state }), iss: issuer }))
    url.searchParams.append(name, value)
  return url.href
}
