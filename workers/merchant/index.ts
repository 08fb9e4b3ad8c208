import { guardRoutes } from '#shared/guard/index.ts'
import { createApp } from '#shared/pages/app.tsx'
import type { MerchantApp } from './context.ts'
import { productApi } from './products/api.ts'
import { productPages } from './products/pages.tsx'

export { Inventory } from './stock/inventory.ts'
export { Directory } from './users/directory.ts'

export default createApp<MerchantApp>()
  .use(guardRoutes())
  .get('/shop', (c) => c.redirect('/shop/products'))
  .route('/api/product', productApi)
  .route('/shop/products', productPages)
