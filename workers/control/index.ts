import { app } from './app.ts'
import { migrations } from './migrations.ts'
import { applyRetention } from './retention.ts'

export { ConfigHub } from './configs/hub.ts'
export { Control } from './control.ts'
export { GuardObject } from './guard/guard-object.ts'
export { MetricsObject } from './metrics/metrics-object.ts'
export { RegistryObject } from './registry/registry-object.ts'
export { RelayObject } from './relay/relay-object.ts'

export default {
  fetch: app.fetch,
  scheduled: ({ scheduledTime }, env) => migrations.requireApplied().then(() => applyRetention(env, scheduledTime)),
} satisfies ExportedHandler<ControlEnv>
