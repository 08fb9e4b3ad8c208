import type { Account } from '#shared/contracts/directory.ts'
import { namesIn } from '../clients/scopes.ts'

/** The claims that need a scope, or to be asked for by name. */
export const CLAIMS_OF_SCOPE: Record<string, string[]> = {
  profile: ['name', 'given_name', 'family_name', 'gender', 'zoneinfo', 'updated_at'],
  email: ['email', 'email_verified'],
}

export const CLAIMS = [
  ...['sub', 'preferred_username', 'merchant_id', 'merchant_name', 'roles', 'role_ids', 'permissions'],
  ...['iss', 'sid', 'auth_time', 'acr', 'amr'],
  ...Object.values(CLAIMS_OF_SCOPE).flat(),
]

/** The values of `acr`. */
export const ONE_STEP = '1'
export const TWO_STEPS = '2'

export function userClaims({ principal, profile }: Account, scope: string, named: string[] = []): object {
  const { id, name: username, email, merchant } = principal
  const optional = {
    name: profile?.name ?? ([profile?.givenName, profile?.familyName].filter(Boolean).join(' ') || username),
    given_name: profile?.givenName,
    family_name: profile?.familyName,
    gender: profile?.sex,
    zoneinfo: merchant?.timeZone,
    updated_at: profile && Math.floor(profile.updatedAt / 1000),
    ...(email && { email, email_verified: profile?.emailVerified ?? false }),
  }
  const scopes = namesIn(scope)
  const wanted = Object.entries(CLAIMS_OF_SCOPE).flatMap(([name, claims]) => (scopes.includes(name) ? claims : []))
  return {
    sub: id,
    preferred_username: username,
    merchant_id: merchant?.id,
    merchant_name: merchant?.name,
    ...roleClaims({ principal }),
    ...Object.fromEntries(
      Object.entries(optional).filter(([name, value]) => value !== null && [...wanted, ...named].includes(name)),
    ),
  }
}

export function roleClaims({ principal }: Account): object {
  return { roles: principal.roles, role_ids: principal.roleIds }
}

export function hadSecondStep({ methods }: { methods: string[] | null }): boolean {
  return !!methods?.includes('mfa')
}
