import { createApp } from '#shared/back-office/pages/app.tsx'
import { ACCOUNT_PATH, SETUP_PATH } from '#shared/contracts/directory.ts'
import { accountRoutes } from './account/routes.tsx'
import { setupRoutes } from './account/setup.tsx'
import { authorizeRoutes } from './authorize/routes.ts'
import { clientPages } from './clients/console.tsx'
import { registrationRoutes } from './clients/registration.ts'
import { type SsoApp, sendingCookies } from './context.ts'
import { discoveryRoutes } from './discovery.ts'
import { migrations } from './migrations.ts'
import { logoutRoutes } from './sessions/logout.tsx'
import { signInRoutes } from './sign-in/routes.ts'
import { tokenRoutes } from './tokens/routes.ts'

export { CredentialObject } from './credentials/credential-object.ts'
export { Identity } from './identity.ts'

export default createApp<SsoApp>()
  .get('/health', () => migrations.health())
  .use(migrations.beforeWrites)
  .use(sendingCookies)
  .route('/', discoveryRoutes)
  .route('/sso', authorizeRoutes)
  .route('/sso', logoutRoutes)
  .route('/sso', tokenRoutes)
  .route('/sso', registrationRoutes)
  .route('/_admin/clients', clientPages)
  .route('/sso/sign-in', signInRoutes)
  .route(ACCOUNT_PATH, accountRoutes)
  .route(SETUP_PATH, setupRoutes)
