import { guardRoutes } from '#shared/guard/index.ts'
import { createApp } from '#shared/pages/app.tsx'
import type { OrderApp } from './context.ts'
import { orderApi } from './orders/api.ts'
import { orderPages } from './orders/pages.tsx'
import { reconcile } from './placing/reconcile.ts'

const app = createApp<OrderApp>().use(guardRoutes()).route('/api/order', orderApi).route('/shop/orders', orderPages)

export default {
  fetch: app.fetch,
  scheduled: (controller, env) => reconcile(env, controller.scheduledTime),
} satisfies ExportedHandler<OrderEnv>
