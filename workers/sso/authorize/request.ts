import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { Problem } from '#shared/http/problem.ts'
import { digestOf, matchesDigest } from '#shared/identity/secrets.ts'
import { type Client, findClient } from '../clients/clients.ts'
import { originProof } from '../keys/derived.ts'
import { OAuthError, parametersOf } from '../oauth-error.ts'
import type { GrantTerms } from '../sessions/grants.ts'

const MAX_REQUEST_LENGTH = 8192

/** Where the answer to an authorization request goes. */
export interface ReturnAddress {
  client: Client
  redirectUri: string
  state: string | null
}

/** Until the redirect address is known to be the client's own, errors are shown to the user and never redirected. */
export async function returnAddressOf(
  db: DrizzleD1Database,
  params: URLSearchParams,
  origin: string,
): Promise<ReturnAddress> {
  if (params.toString().length > MAX_REQUEST_LENGTH) {
    throw new Problem('sign_in_failed', `The sign-in request is longer than ${MAX_REQUEST_LENGTH} characters.`)
  }
  // The gateway's client returns to this origin, or to another that the gateway has shown to be its own.
  const wanted = URL.parse(params.get('redirect_uri') ?? '')?.origin ?? origin
  const isVouchedFor = matchesDigest(params.get('origin_proof') ?? '', digestOf(originProof(wanted)))
  const client = await findClient(db, params.get('client_id') ?? '', isVouchedFor ? wanted : origin)
  if (!client) throw new Problem('sign_in_failed', 'The application that sent you here is not registered (client_id).')
  const redirectUri = params.get('redirect_uri') ?? ''
  if (!client.redirectUris.includes(redirectUri)) {
    throw new Problem(
      'sign_in_failed',
      'The application gave a return address that it never registered (redirect_uri).',
    )
  }
  return { client, redirectUri, state: params.get('state') }
}

export function termsOf(params: URLSearchParams, { client, redirectUri }: ReturnAddress): GrantTerms {
  const { response_type, code_challenge, code_challenge_method, scope = '', nonce = null } = parametersOf(params)
  if (response_type !== 'code') throw new OAuthError('unsupported_response_type', 'response_type must be code.')
  if (code_challenge_method !== 'S256' || !code_challenge || !/^[\w-]{43}$/.test(code_challenge)) {
    throw new OAuthError('invalid_request', 'PKCE is required: send code_challenge with code_challenge_method S256.')
  }
  const granted = client.scope.split(' ').filter((allowed) => allowed && scope.split(' ').includes(allowed))
  if (granted.length === 0) throw new OAuthError('invalid_scope', `scope must name some of: ${client.scope}.`)
  return { clientId: client.id, redirectUri, scope: granted.join(' '), nonce, codeChallenge: code_challenge }
}

export function answerUrl(
  { redirectUri, state }: ReturnAddress,
  issuer: string,
  answer: Record<string, string>,
): string {
  const url = new URL(redirectUri)
  for (const [name, value] of Object.entries({ ...answer, ...(state && { state }), iss: issuer })) {
    url.searchParams.append(name, value)
  }
  return url.href
}
