import * as z from 'zod'
import { id } from '#shared/back-office/records/fields.ts'
import type { Principal } from '#shared/identity/principal.ts'

/** Who must have a second step, as the platform or one shop has decided. */
export const SecondStepRule = z.object({
  /** All of a shop's users, or all operators. */
  everyone: z.boolean().default(false),
  /** In the platform's rule, a template counts in every shop. */
  roleIds: z.array(id).max(500).default([]),
  /** For the platform alone: whole shops. */
  merchantIds: z.array(id).max(1000).default([]),
})
export type SecondStepRule = z.infer<typeof SecondStepRule>

/** `owner` is the merchant whose rule it is, or null. */
export function appliesTo(rule: SecondStepRule, owner: string | null, { merchant, roleIds = [] }: Principal): boolean {
  const merchantId = merchant?.id ?? null
  if (owner !== null && owner !== merchantId) return false
  return (
    (rule.everyone && owner === merchantId) ||
    roleIds.some((roleId) => rule.roleIds.includes(roleId)) ||
    (merchantId !== null && rule.merchantIds.includes(merchantId))
  )
}
