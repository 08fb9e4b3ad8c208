export const DEFAULT_SCOPES = ['openid', 'profile', 'email', 'api']
export const SCOPES = [...DEFAULT_SCOPES, 'offline_access']

/** OpenID Connect gives these a meaning that we cannot honour, so no client gets them. */
const UNSUPPORTED = ['address', 'phone']

export function namesIn(scope: string): string[] {
  return scope.split(' ').filter(Boolean)
}

export function customScopesOf(scope: string): string[] {
  return [...new Set(namesIn(scope))].filter((name) => ![...SCOPES, ...UNSUPPORTED].includes(name)).sort()
}

/** In one order, so that two spellings of a scope compare equal. */
export function registrableScope(scope: string): string {
  return [...SCOPES.filter((name) => includesScope(scope, name)), ...customScopesOf(scope)].join(' ')
}

export function commonScope(allowed: string, wanted: string): string {
  const kept = new Set(namesIn(wanted))
  return namesIn(allowed)
    .filter((name) => kept.has(name))
    .join(' ')
}

export function includesScope(held: string, wanted: string): boolean {
  return withoutScope(wanted, held) === ''
}

export function withoutScope(scope: string, unwanted: string): string {
  const dropped = new Set(namesIn(unwanted))
  return namesIn(scope)
    .filter((name) => !dropped.has(name))
    .join(' ')
}
