import { env } from 'cloudflare:workers'
import type { Incoming } from '#shared/routing/incoming.ts'

/**
 * If set, the reserved prefixes and the back office are served on this host alone, and no other route is. An
 * upstream's pages then never share an origin with a session. It is a variable and not a live setting, because a
 * mistake in it locks the operator out.
 */
export const PLATFORM_HOST = env.PLATFORM_HOST.trim().toLowerCase()

export function isPlatformHost(request: Incoming): boolean {
  return !PLATFORM_HOST || request.host === PLATFORM_HOST
}

/** Where the SSO worker is reached from this request. */
export function platformOrigin(request: Incoming): string {
  return PLATFORM_HOST ? `${request.scheme}://${PLATFORM_HOST}` : request.origin
}
