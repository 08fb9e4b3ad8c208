import { createApp } from '#shared/pages/app.tsx'
import { authorizeRoutes } from './authorize/routes.tsx'
import { registrationRoutes } from './clients/registration.ts'
import type { SsoApp } from './context.ts'
import { discoveryRoutes } from './discovery.ts'
import { tokenRoutes } from './tokens/routes.ts'

export { Identity } from './identity.ts'

export default createApp<SsoApp>()
  .route('/', discoveryRoutes)
  .route('/sso', authorizeRoutes)
  .route('/sso', tokenRoutes)
  .route('/sso', registrationRoutes)
