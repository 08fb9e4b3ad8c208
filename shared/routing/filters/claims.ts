import type { Claims } from '../../identity/outside-callers.ts'

/** Keycloak and Auth0 name the client `azp`, RFC 9068 `client_id`, Entra's first version `appid`, and Okta `cid`. */
const CLIENT_CLAIMS = ['azp', 'client_id', 'appid', 'cid']

/** By its whole name, as in Auth0's `https://example.com/roles`, or else by a path such as `realm_access.roles`. */
export function claimAt(claims: Claims, name: string): unknown {
  if (Object.hasOwn(claims, name)) return claims[name]
  return name
    .split('.')
    .reduce<unknown>(
      (parent, key) =>
        typeof parent === 'object' && parent && Object.hasOwn(parent, key) ? Reflect.get(parent, key) : undefined,
      claims,
    )
}

/** A claim's one value or its items, as text. */
export function valuesOf(claim: unknown): string[] {
  return [claim ?? []].flat().map((item) => (typeof item === 'object' ? JSON.stringify(item) : String(item)))
}

/** As Spring reads them: from `scope`, or else `scp`, as a list or separated by spaces. */
export function scopesOf({ scope, scp }: Claims): string[] {
  return valuesOf(scope ?? scp).flatMap((value) => value.split(' '))
}

export function clientOf(claims: Claims): string | undefined {
  return CLIENT_CLAIMS.flatMap((name) => valuesOf(claims[name]))[0]
}
