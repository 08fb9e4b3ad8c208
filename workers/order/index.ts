import { app } from './app.ts'
import { migrations } from './migrations.ts'
import { runTimers } from './timers.ts'

export default {
  fetch: app.fetch,
  scheduled: (controller, env) => migrations.requireApplied().then(() => runTimers(env, controller.scheduledTime)),
} satisfies ExportedHandler<OrderEnv>
