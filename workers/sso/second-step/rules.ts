import { eq, inArray } from 'drizzle-orm'
import { invalidFields } from '#shared/base/http/fields.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { db } from '../database.ts'
import { secondStepRules } from '../schema.ts'
import type { Manager } from '../settings/manager.ts'
import { appliesTo, SecondStepRule } from './rule.ts'

export async function mustHaveSecondStep(principal: Principal): Promise<boolean> {
  const owners = ['', principal.merchant?.id ?? '']
  const rows = await db.select().from(secondStepRules).where(inArray(secondStepRules.owner, owners))
  return rows.some(({ owner, rule }) => appliesTo(rule, owner || null, principal))
}

export async function ruleOf({ merchantId }: Manager): Promise<SecondStepRule> {
  const row = await db
    .select()
    .from(secondStepRules)
    .where(eq(secondStepRules.owner, merchantId ?? ''))
    .get()
  return row?.rule ?? SecondStepRule.parse({})
}

export async function setRule(manager: Manager, rule: SecondStepRule): Promise<SecondStepRule> {
  const [roles, before] = await Promise.all([manager.roles(), ruleOf(manager)])
  // One that was deleted since may stay, or the rule could not be read and sent back.
  const unknown = rule.roleIds.find((id) => !before.roleIds.includes(id) && !roles.some((role) => role.id === id))
  if (unknown) throw invalidFields([{ field: 'roleIds', message: `There is no role ${unknown}` }])
  if (manager.merchantId !== null && rule.merchantIds.length > 0)
    throw invalidFields([{ field: 'merchantIds', message: 'Only an operator can name shops' }])
  const [missing] = await manager.unknownShops(rule.merchantIds.filter((id) => !before.merchantIds.includes(id)))
  if (missing) throw invalidFields([{ field: 'merchantIds', message: `There is no merchant ${missing}` }])
  await retryWrite(() =>
    db
      .insert(secondStepRules)
      .values({ owner: manager.merchantId ?? '', rule })
      .onConflictDoUpdate({ target: secondStepRules.owner, set: { rule } }),
  )
  const names = roles.filter(({ id }) => rule.roleIds.includes(id)).map(({ name }) => name)
  const whom = [...(rule.everyone ? ['everyone'] : []), ...names, ...rule.merchantIds].join(', ')
  await manager.record('second_step.required', whom.slice(0, 500) || 'nobody')
  return rule
}
