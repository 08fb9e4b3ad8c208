import { and, desc, or } from 'drizzle-orm'
import * as z from 'zod'
import { type Page, pageOf } from '#shared/http/paging.ts'
import { id, Stored, stamped } from '#shared/shop/fields.ts'
import { contains, ListQuery, narrowed } from '#shared/shop/listing.ts'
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
    .where(and(actor.within(auditLog.merchantId, merchantId), narrowed(auditLog, query, actor.timeZone), mentions))
    .orderBy(desc(auditLog.id))
    .limit(query.limit + 1)
  return pageOf(rows.map(stamped), query.limit)
}
