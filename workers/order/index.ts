import { app } from './app.ts'
import { reconcile } from './placing/reconcile.ts'

export default {
  fetch: app.fetch,
  scheduled: (controller, env) => reconcile(env, controller.scheduledTime),
} satisfies ExportedHandler<OrderEnv>
