import type { ErrorHandler } from 'hono'
import { asProblem } from '#shared/base/http/failure.ts'

const STATUS = {
  invalid_request: 400,
  invalid_grant: 400,
  invalid_scope: 400,
  invalid_target: 400,
  invalid_client_metadata: 400,
  invalid_redirect_uri: 400,
  unsupported_grant_type: 400,
  unsupported_response_type: 400,
  unauthorized_client: 400,
  request_not_supported: 400,
  request_uri_not_supported: 400,
  login_required: 400,
  consent_required: 400,
  access_denied: 400,
  unmet_authentication_requirements: 400,
  invalid_client: 401,
  invalid_token: 401,
} as const

export const NO_STORE = { 'cache-control': 'no-store' }

/** An error in OAuth's own form, which its clients expect in place of problem JSON. */
export class OAuthError extends Error {
  readonly code: keyof typeof STATUS

  constructor(code: keyof typeof STATUS, description: string) {
    super(description)
    this.code = code
  }
}

const CHALLENGES: Partial<Record<OAuthError['code'], Record<string, string>>> = {
  invalid_client: { 'www-authenticate': 'Basic realm="breakwater"' },
  invalid_token: { 'www-authenticate': 'Bearer error="invalid_token"' },
}

export const answerOAuthError: ErrorHandler = (error, c) => {
  if (!(error instanceof OAuthError)) return asProblem(error).toResponse()
  const headers = { ...NO_STORE, ...CHALLENGES[error.code] }
  return c.json({ error: error.code, error_description: error.message }, STATUS[error.code], headers)
}

/** A request's parameters. OAuth forbids repeats but of `resource`, and reads an empty parameter as absent. */
export function parametersOf(params: URLSearchParams): Record<string, string | undefined> {
  const seen = new Set<string>()
  for (const name of params.keys()) {
    if (seen.has(name) && name !== 'resource')
      throw new OAuthError('invalid_request', `The parameter ${name} is given more than once.`)
    seen.add(name)
  }
  return Object.fromEntries([...params].filter(([, value]) => value !== ''))
}
