import QuickLRU from 'quick-lru'
import { Principal } from './principal.ts'

/** Headers with this prefix are set by the gateway alone; it drops any that a client sends. */
export const OWN_HEADER_PREFIX = 'x-breakwater-'
export const PRINCIPAL_HEADER = 'x-breakwater-principal'

/** JSON with everything outside printable ASCII escaped, so that it is safe in a header. */
export function encodePrincipal(principal: Principal): string {
  return JSON.stringify(principal).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

export function withoutGrants({ grants: _grants, menu: _menu, ...rest }: Principal): Principal {
  return rest
}

/** A whole principal runs to several kilobytes, and its requests come one after another. */
const parsed = new QuickLRU<string, Readonly<Principal>>({ maxSize: 100 })

/** Only for workers that are reached through the gateway alone. */
export function principalOf(headers: Headers): Readonly<Principal> | undefined {
  const header = headers.get(PRINCIPAL_HEADER)
  if (!header) return undefined
  const principal = parsed.get(header) ?? Principal.parse(JSON.parse(header))
  parsed.set(header, principal)
  return principal
}
