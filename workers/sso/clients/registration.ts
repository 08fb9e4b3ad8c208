import { drizzle } from 'drizzle-orm/d1'
import { Hono } from 'hono'
import * as z from 'zod'
import { readJson } from '#shared/http/body.ts'
import { fieldErrors, invalidFields } from '#shared/http/fields.ts'
import { principalOf } from '#shared/identity/principal.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import type { SsoApp } from '../context.ts'
import { answerOAuthError, NO_STORE, OAuthError } from '../oauth-error.ts'
import { clients } from '../schema.ts'
import { AUTH_METHODS, SCOPES } from './clients.ts'

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]']

const RedirectUri = z
  .string()
  .max(2000)
  .refine((text) => {
    const url = URL.parse(text)
    const isPrivate = url?.protocol === 'https:' || (url?.protocol === 'http:' && LOOPBACK.includes(url.hostname))
    return isPrivate && !text.includes('#')
  }, 'Must be an https address, or http on loopback, without a fragment')

// RFC 7591 lets a server narrow what is asked for. The answer says what was registered.
const Metadata = z.object({
  redirect_uris: z.array(RedirectUri).min(1).max(20),
  client_name: z.string().trim().min(1).max(100).optional(),
  token_endpoint_auth_method: z.enum(AUTH_METHODS).default('client_secret_basic'),
  grant_types: z
    .array(z.string())
    .refine((types) => types.includes('authorization_code'), 'Must include authorization_code')
    .optional(),
  scope: z.string().max(1000).default(SCOPES.join(' ')),
})

export const registrationRoutes = new Hono<SsoApp>().onError(answerOAuthError).post('/register', async (c) => {
  requireScope(principalOf(c.req.raw.headers), 'admin', 'write')
  const parsed = Metadata.safeParse(await readJson(c.req.raw))
  if (!parsed.success) {
    const code =
      parsed.error.issues[0]?.path[0] === 'redirect_uris' ? 'invalid_redirect_uri' : 'invalid_client_metadata'
    throw new OAuthError(code, invalidFields(fieldErrors(parsed.error)).message)
  }

  const metadata = parsed.data
  const secret = metadata.token_endpoint_auth_method === 'none' ? undefined : randomSecret()
  const client = {
    id: crypto.randomUUID(),
    name: metadata.client_name ?? 'your application',
    secretDigest: secret && digestOf(secret),
    redirectUris: metadata.redirect_uris,
    scope: SCOPES.filter((scope) => metadata.scope.split(' ').includes(scope)).join(' '),
    createdAt: Date.now(),
  }
  await drizzle(c.env.SSO_DB).insert(clients).values(client)
  const registered = {
    ...metadata,
    client_id: client.id,
    client_id_issued_at: Math.floor(client.createdAt / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    grant_types: ['authorization_code'],
    response_types: ['code'],
    scope: client.scope,
  }
  return c.json(registered, 201, NO_STORE)
})
