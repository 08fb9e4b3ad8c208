import * as z from 'zod'
import { id, line } from '#shared/back-office/records/fields.ts'
import type { OutsideUser } from '#shared/contracts/directory.ts'
import type { Claims } from '#shared/identity/outside-callers.ts'
import { claimAt, valuesOf } from '#shared/routing/filters/claims.ts'
import { includesScope } from '../clients/scopes.ts'

/** In place of a claim's value: everyone whom the provider signs in. */
export const EVERYONE = '*'

export const ProviderSettings = z.object({
  name: line(40),
  issuer: line(500).refine(
    (text) => /^https?:\/\/[^?#@\s]+$/.test(text) && URL.canParse(text),
    'Must be an address such as https://login.example.com, without a query',
  ),
  clientId: line(500),
  scope: line(500)
    .refine((scope) => includesScope(scope, 'openid'), 'Must include openid')
    .default('openid profile email'),
  rolesClaim: line(200).default('groups'),
  /** For each role, the values of that claim which give it. A role that is not here is left to the back office. */
  roles: z.record(id, z.array(line(200)).min(1).max(50)).default({}),
})
export type ProviderSettings = z.infer<typeof ProviderSettings>

export const ProviderChange = ProviderSettings.extend({
  /** Left out, it stays as it is. Null makes us a public client. */
  clientSecret: line(1000).nullish(),
})
export type ProviderChange = z.infer<typeof ProviderChange>

export const NewProvider = ProviderChange.extend({
  id: line(40)
    .toLowerCase()
    .regex(/^[a-z\d][a-z\d-]+$/, 'Must be at least two letters, digits and hyphens'),
})
export type NewProvider = z.infer<typeof NewProvider>

export interface Provider {
  id: string
  merchantId: string | null
  settings: ProviderSettings
  sealedSecret: string | null
  createdAt: number
}

export function providerPath(id: string): string {
  return `/sso/provider/${id}`
}

export function callbackOf(id: string, origin: string): string {
  return `${origin}${providerPath(id)}/callback`
}

/** What a provider's answers say of someone. Many leave most claims out of the ID token. */
export function outsideUserOf(
  { id, merchantId, settings }: Provider,
  idToken: Claims & { sub: string },
  userinfo: Claims,
): OutsideUser {
  const claims = { ...userinfo, ...idToken }
  const text = (name: string): string | null => z.string().min(1).max(500).safeParse(claimAt(claims, name)).data ?? null
  const email = text('email')
  const held = [EVERYONE, ...valuesOf(claimAt(claims, settings.rolesClaim))]
  const names = [text('preferred_username'), email].filter((name) => name !== null)
  return {
    merchantId,
    issuer: settings.issuer,
    subject: idToken.sub,
    usernames: [...names, ...[...names, idToken.sub.replace(/[^\w.-]/g, '-')].map((name) => `${name}@${id}`)],
    profile: {
      name: text('name'),
      givenName: text('given_name'),
      familyName: text('family_name'),
      email,
      // Cognito sends it as text.
      emailVerified: [idToken, userinfo].some((each) => each.email === email && `${each.email_verified}` === 'true'),
    },
    managedRoleIds: Object.keys(settings.roles),
    grantedRoleIds: Object.entries(settings.roles).flatMap(([roleId, values]) =>
      values.some((value) => held.includes(value)) ? roleId : [],
    ),
  }
}
