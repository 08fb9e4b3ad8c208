import type { ClientMetadata } from '../clients/metadata.ts'
import { OAuthError } from '../oauth-error.ts'

/** The audience of tokens for the shop API and the gateway's routes. No `resource` can be this, as it is no URI. */
export const SHOP_AUDIENCE = 'breakwater'

/** The audiences that a request's `resource` parameters name. A client of the first release has its own ignored, as then. */
export function audiencesAskedFor(params: URLSearchParams, { resources }: ClientMetadata, origin: string): string[] {
  if (!resources) return []
  return [...new Set(params.getAll('resource').filter(Boolean))].map((resource) => {
    if (resource === `${origin}/api`) return SHOP_AUDIENCE
    if (resources.includes(resource)) return resource
    throw new OAuthError('invalid_target', `resource must be one of: ${[`${origin}/api`, ...resources].join(', ')}.`)
  })
}

/** A token has one audience, so that no API can use it at another. `authorized` is what the sign-in asked for. */
export function chooseAudience(metadata: ClientMetadata, asked: string[], authorized: string[]): string {
  if (asked.length > 1) throw new OAuthError('invalid_target', 'Ask for a token for one resource at a time.')
  const audience = asked[0] ?? authorized[0] ?? metadata.default_resource ?? SHOP_AUDIENCE
  if (authorized.length > 0 && !authorized.includes(audience))
    throw new OAuthError('invalid_target', 'resource must be one of those in the authorization request.')
  if (audience !== SHOP_AUDIENCE && !metadata.resources?.includes(audience))
    throw new OAuthError('invalid_target', `The client is no longer registered for ${audience}.`)
  return audience
}
