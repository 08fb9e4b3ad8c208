import { app } from './app.ts'
import { runTimers } from './timers.ts'

export default {
  fetch: app.fetch,
  scheduled: (controller, env) => runTimers(env, controller.scheduledTime),
} satisfies ExportedHandler<OrderEnv>
