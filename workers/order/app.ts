import { guardRoutes } from '#shared/guard/index.ts'
import { granted, inShop } from '#shared/identity/access.ts'
import { createApp } from '#shared/pages/app.tsx'
import type { OrderApp } from './context.ts'
import { orderApi } from './orders/api.ts'
import { orderPages } from './orders/pages.tsx'

export const app = createApp<OrderApp>()
  .use(guardRoutes(), granted, inShop)
  .route('/api/order', orderApi)
  .route('/shop/orders', orderPages)
