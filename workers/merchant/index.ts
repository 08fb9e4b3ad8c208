import { pruneAuditLog } from './access/audit.ts'
import { app } from './app.ts'

export { Directory } from './access/directory.ts'
export { Inventory } from './stock/inventory.ts'

export default {
  fetch: app.fetch,
  scheduled: ({ scheduledTime }, env) => pruneAuditLog(env, scheduledTime),
} satisfies ExportedHandler<MerchantEnv>
