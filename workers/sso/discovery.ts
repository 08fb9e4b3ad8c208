import { type Handler, Hono } from 'hono'
import { cors } from 'hono/cors'
import { AUTH_METHODS, GRANT_TYPES } from './clients/metadata.ts'
import { SCOPES } from './clients/scopes.ts'
import { issuerOf, type SsoApp } from './context.ts'
import { ALGORITHMS, publicKeys } from './keys/key-ring.ts'
import { CLAIMS, ONE_STEP, TWO_STEPS } from './tokens/claims.ts'

const metadata: Handler<SsoApp> = (c) => {
  const issuer = issuerOf(c)
  return c.json({
    issuer,
    authorization_endpoint: `${issuer}/authorize`,
    token_endpoint: `${issuer}/token`,
    userinfo_endpoint: `${issuer}/userinfo`,
    registration_endpoint: `${issuer}/register`,
    introspection_endpoint: `${issuer}/introspect`,
    revocation_endpoint: `${issuer}/revoke`,
    end_session_endpoint: `${issuer}/logout`,
    jwks_uri: `${issuer}/jwks`,
    scopes_supported: SCOPES,
    response_types_supported: ['code'],
    response_modes_supported: ['query'],
    grant_types_supported: GRANT_TYPES,
    subject_types_supported: ['public'],
    id_token_signing_alg_values_supported: ALGORITHMS,
    token_endpoint_auth_methods_supported: AUTH_METHODS,
    code_challenge_methods_supported: ['S256'],
    authorization_response_iss_parameter_supported: true,
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
    claims_supported: CLAIMS,
    claims_parameter_supported: true,
    acr_values_supported: [ONE_STEP, TWO_STEPS],
    request_parameter_supported: false,
    request_uri_parameter_supported: false,
  })
}

export const discoveryRoutes = new Hono<SsoApp>()
  .get('/sso/.well-known/openid-configuration', cors(), metadata)
  .get('/.well-known/oauth-authorization-server/sso', cors(), metadata)
  .get('/sso/jwks', cors(), async (c) => c.json({ keys: await publicKeys() }))
