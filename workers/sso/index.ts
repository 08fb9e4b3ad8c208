import { app } from './app.ts'
import { catchUp } from './directory-changes.ts'
import { migrations } from './migrations.ts'

export { CredentialObject } from './credentials/credential-object.ts'
export { Identity } from './identity.ts'

export default {
  fetch: app.fetch,
  scheduled: () => migrations.requireApplied().then(catchUp),
} satisfies ExportedHandler<SsoEnv>
