import * as z from 'zod'
import { id, line } from '#shared/back-office/records/fields.ts'
import { isAppAddress, isWebAddress } from './redirects.ts'
import { DEFAULT_SCOPES, registrableScope } from './scopes.ts'

export const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'none'] as const
export const GRANT_TYPES = ['authorization_code', 'refresh_token', 'client_credentials'] as const
export const APPLICATION_TYPES = ['web', 'native'] as const
export const ACCESS_TOKEN_TYPES = ['at+jwt', 'JWT'] as const

/** A token that has them all must stay within the length that the gateway accepts. */
const MAX_SCOPE_LENGTH = 600

const WEB_ADDRESS = 'Must be an https address, or http on loopback, without a fragment'

const Redirect = z
  .string()
  .max(2000)
  .refine(
    (text) => isWebAddress(text) || isAppAddress(text),
    `${WEB_ADDRESS}. A native application may have a scheme with a dot in it, as in com.example.app:/callback`,
  )

const Resource = z
  .string()
  .max(200)
  .refine((text) => URL.canParse(text) && !/[#\s]/.test(text), 'Must be an absolute URI without a fragment')

/** The first release lacks these, so its clients have none stored and its callers send none. A PUT without one keeps it. */
const LATER_FIELDS = {
  application_type: z.enum(APPLICATION_TYPES).optional(),
  require_pkce: z.boolean().optional(),
  access_token_typ: z.enum(ACCESS_TOKEN_TYPES).optional(),
  /** The other APIs that it may get tokens for (RFC 8707). */
  resources: z.array(Resource).max(20).optional(),
  /** For a client that cannot send `resource`. */
  default_resource: Resource.nullish(),
}

/** RFC 7591's names, and some of our own. It lets a server narrow what is asked for, as `scope` is here. */
export const ClientMetadata = z
  .object({
    client_name: line(100).default('your application'),
    redirect_uris: z.array(Redirect).max(20).default([]),
    post_logout_redirect_uris: z.array(Redirect).max(20).default([]),
    backchannel_logout_uri: z.string().max(2000).refine(isWebAddress, WEB_ADDRESS).optional(),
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
      .overwrite(registrableScope)
      .max(MAX_SCOPE_LENGTH)
      .regex(/^[ !#-[\]-~]*$/, 'Must be names in printable ASCII, without " and \\')
      .default(DEFAULT_SCOPES.join(' ')),
    /** Its users are asked for their consent. */
    third_party: z.boolean().default(false),
    /** With client credentials, it acts in this shop with this role. */
    merchant_id: id.optional(),
    role_id: id.optional(),
    ...LATER_FIELDS,
  })
  .superRefine((metadata, context) => {
    const { grant_types, resources = [], default_resource } = metadata
    const refuse = (field: keyof typeof metadata, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message })
    if (grant_types.includes('authorization_code') && metadata.redirect_uris.length === 0)
      refuse('redirect_uris', 'Is required for authorization_code')
    for (const field of ['redirect_uris', 'post_logout_redirect_uris'] as const)
      if (metadata[field].some(isAppAddress) && !mayBeNative(metadata))
        refuse(field, 'A scheme of its own is only for a public client, or one whose application_type is native')
    if (default_resource && !resources.includes(default_resource))
      refuse('default_resource', 'Must be one of resources')
    if (!grant_types.includes('client_credentials')) return
    if (isPublic(metadata)) refuse('token_endpoint_auth_method', 'Cannot be none for client_credentials')
    if (resources.length > 0 && !metadata.merchant_id && !metadata.role_id) return
    for (const field of ['merchant_id', 'role_id'] as const)
      if (!metadata[field]) refuse(field, 'Is required for client_credentials')
  })
export type ClientMetadata = z.infer<typeof ClientMetadata>

interface Kind {
  token_endpoint_auth_method: (typeof AUTH_METHODS)[number]
  application_type?: (typeof APPLICATION_TYPES)[number]
}

export function isPublic({ token_endpoint_auth_method }: Kind): boolean {
  return token_endpoint_auth_method === 'none'
}

/** Native libraries seldom say what they are, but they are public. */
export function mayBeNative(kind: Kind): boolean {
  return kind.application_type ? kind.application_type === 'native' : isPublic(kind)
}

/** The first release required it of all, and its clients keep that. A secret inside a native application is none. */
export function requiresPkce(metadata: ClientMetadata): boolean {
  return isPublic(metadata) || mayBeNative(metadata) || (metadata.require_pkce ?? true)
}

export function laterFieldsOf(metadata: ClientMetadata): Record<string, unknown> {
  return Object.fromEntries(Object.entries(metadata).filter(([name]) => Object.hasOwn(LATER_FIELDS, name)))
}

/** With what applies in place of each setting that it lacks. */
export function inEffect(metadata: ClientMetadata): ClientMetadata {
  return { ...metadata, require_pkce: requiresPkce(metadata), access_token_typ: metadata.access_token_typ ?? 'at+jwt' }
}
