import * as z from 'zod'

const days = z.int().min(1).max(36_500).nullable().default(null)

/** For how many days each kind of history is kept. Null is for good, so nothing goes unless an operator says so. */
export const Retention = z.strictObject({
  /** From when a version was replaced. */
  configHistoryDays: days,
  changesDays: days,
  /** From when a token was revoked. */
  revokedTokensDays: days,
  auditLogDays: days,
})
export type Retention = z.infer<typeof Retention>
