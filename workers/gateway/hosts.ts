import { env } from 'cloudflare:workers'
import { type ReservedPrefix, reservedPrefixOf } from '#shared/base/http/paths.ts'
import { GATEWAY_CALLBACK_PATH, GATEWAY_SIGN_OUT_PATH } from '#shared/contracts/identity.ts'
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

export function reservedPrefixAt(request: Incoming): ReservedPrefix | undefined {
  // A route on any host may ask for a sign-in, and its session cookie has to be set and cleared there.
  const isSession = request.path === GATEWAY_CALLBACK_PATH || request.path === GATEWAY_SIGN_OUT_PATH
  return isSession || isPlatformHost(request) ? reservedPrefixOf(request.segments) : undefined
}
