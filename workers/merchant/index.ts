import { pruneAuditLog } from './access/audit.ts'
import { app } from './app.ts'
import { migrations } from './migrations.ts'

export { Directory } from './access/directory.ts'
export { Inventory } from './stock/inventory.ts'

export default {
  fetch: app.fetch,
  scheduled: ({ scheduledTime }, env) => migrations.requireApplied().then(() => pruneAuditLog(env, scheduledTime)),
} satisfies ExportedHandler<MerchantEnv>
