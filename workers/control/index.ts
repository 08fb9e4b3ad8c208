import { Hono } from 'hono'
import { asProblem } from '#shared/http/failure.ts'
import { Problem } from '#shared/http/problem.ts'
import { actuatorApi } from './admin/actuator.ts'
import { type AdminApp, requireOperator } from './admin/context.ts'
import { metricsApi } from './admin/metrics.ts'
import { routeSetApi } from './admin/route-sets.ts'
import { ruleApi } from './admin/rules.ts'
import { settingsApi } from './admin/settings.ts'
import { simulationApi } from './admin/simulation.ts'
import { sentinelRoutes } from './sentinel/routes.ts'

export { ConfigHub } from './configs/hub.ts'
export { Control } from './control.ts'
export { GuardObject } from './guard/guard-object.ts'
export { MetricsObject } from './metrics/metrics-object.ts'

export default new Hono<AdminApp>()
  .use('/_admin/*', requireOperator)
  .route('/_admin/api/routes', routeSetApi)
  .route('/_admin/api/rules', ruleApi)
  .route('/_admin/api', settingsApi)
  .route('/_admin/api', simulationApi)
  .route('/_admin/actuator/gateway', actuatorApi)
  .route('/_admin/api', metricsApi)
  .route('/_admin/sentinel', sentinelRoutes)
  .notFound(() => new Problem('not_found', 'Nothing is served at this address.').toResponse())
  .onError((error) => asProblem(error).toResponse())
