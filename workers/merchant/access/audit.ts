import { and, desc, lt, or } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import * as z from 'zod'
import { id, Stored, withIsoDate } from '#shared/back-office/records/fields.ts'
import { contains, ListQuery, listCondition } from '#shared/back-office/records/listing.ts'
import { type Page, pageOf } from '#shared/base/http/paging.ts'
import { prune } from '#shared/base/sql/prune.ts'
import { firstIdAt } from '#shared/base/sql/values.ts'
import { GATEWAY_APP } from '#shared/contracts/control.ts'
import type { Actor } from './actor.ts'
import { auditLog } from './schema.ts'

export const AuditQuery = ListQuery.extend({ merchantId: id.optional() })

export const AuditRecord = Stored.extend({
  merchantId: z.string().nullable(),
  actor: z.string(),
  action: z.string(),
  subject: z.string(),
  detail: z.string().nullable(),
  ip: z.string().nullable(),
})
export type AuditRecord = z.infer<typeof AuditRecord>

export async function readAuditLog(
  actor: Actor,
  { merchantId, ...query }: z.infer<typeof AuditQuery>,
): Promise<Page<AuditRecord>> {
  const mentions = or(...[auditLog.actor, auditLog.action, auditLog.subject].map((column) => contains(column, query.q)))
  const rows = await actor.db
    .select()
    .from(auditLog)
    .where(and(actor.within(auditLog.merchantId, merchantId), listCondition(auditLog, query, actor.timeZone), mentions))
    .orderBy(desc(auditLog.id))
    .limit(query.limit + 1)
  return pageOf(rows.map(withIsoDate), query.limit)
}

export async function pruneAuditLog(env: MerchantEnv, now: number): Promise<void> {
  const { snapshot, mayBeStale } = await env.CONTROL.snapshot(GATEWAY_APP)
  // An old setting may be shorter than today's.
  const days = mayBeStale ? null : (snapshot?.retention?.auditLogDays ?? null)
  await prune(drizzle(env.MERCHANT_DB), auditLog, { days, now }, (before) => lt(auditLog.id, firstIdAt(before)))
}
