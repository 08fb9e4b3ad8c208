import * as z from 'zod'
import { id, line } from '#shared/back-office/records/fields.ts'

export const SCOPES = ['openid', 'profile', 'email', 'api'] as const
export const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'none'] as const
export const GRANT_TYPES = ['authorization_code', 'refresh_token', 'client_credentials'] as const

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]']

const Address = z
  .string()
  .max(2000)
  .refine((text) => {
    const url = URL.parse(text)
    const isPrivate = url?.protocol === 'https:' || (url?.protocol === 'http:' && LOOPBACK.includes(url.hostname))
    return isPrivate && !text.includes('#')
  }, 'Must be an https address, or http on loopback, without a fragment')

/** RFC 7591's names, and three of our own. It lets a server narrow what is asked for, as `scope` is here. */
export const ClientMetadata = z
  .object({
    client_name: line(100).default('your application'),
    redirect_uris: z.array(Address).max(20).default([]),
    post_logout_redirect_uris: z.array(Address).max(20).default([]),
    backchannel_logout_uri: Address.optional(),
    token_endpoint_auth_method: z.enum(AUTH_METHODS).default('client_secret_basic'),
    id_token_signed_response_alg: z.enum(['RS256', 'ES256']).default('RS256'),
    grant_types: z
      .array(z.enum(GRANT_TYPES))
      .min(1)
      .max(GRANT_TYPES.length)
      .default(['authorization_code', 'refresh_token']),
    scope: z
      .string()
      .max(1000)
      .overwrite((scope) => commonScope(SCOPES.join(' '), scope))
      .default(SCOPES.join(' ')),
    /** Its users are asked for their consent. */
    third_party: z.boolean().default(false),
    /** With client credentials, it acts in this shop with this role. */
    merchant_id: id.optional(),
    role_id: id.optional(),
  })
  .superRefine(({ grant_types, ...metadata }, context) => {
    const refuse = (field: keyof typeof metadata, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message })
    if (grant_types.includes('authorization_code') && metadata.redirect_uris.length === 0)
      refuse('redirect_uris', 'Is required for authorization_code')
    if (!grant_types.includes('client_credentials')) return
    if (metadata.token_endpoint_auth_method === 'none')
      refuse('token_endpoint_auth_method', 'Cannot be none for client_credentials')
    for (const field of ['merchant_id', 'role_id'] as const)
      if (!metadata[field]) refuse(field, 'Is required for client_credentials')
  })
export type ClientMetadata = z.infer<typeof ClientMetadata>

export function commonScope(allowed: string, wanted: string): string {
  return allowed
    .split(' ')
    .filter((name) => name && includesScope(wanted, name))
    .join(' ')
}

export function includesScope(held: string, wanted: string): boolean {
  return wanted.split(' ').every((name) => held.split(' ').includes(name))
}
