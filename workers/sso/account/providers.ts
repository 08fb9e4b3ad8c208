import { found } from '#shared/base/http/problem.ts'
import { askDirectory } from '../directory.ts'
import { providersFor } from '../providers/providers.ts'
import { sendToProvider } from '../providers/visit.ts'
import { done, idIn, requirePassword } from './actions.ts'
import type { AccountRequest } from './page.ts'

export async function connectProvider(request: AccountRequest): Promise<Response> {
  const { c, principal, session } = request
  await requirePassword(request, 'You sign in through your company, so you cannot connect another account here.')
  const provider = (await providersFor(principal.merchant?.id)).find(({ id }) => id === idIn(request))
  const errand = { request: '', remembered: false, linkingSession: session.id }
  return sendToProvider(c, found(provider, 'provider'), errand, 'asked for')
}

export async function disconnectProvider(request: AccountRequest): Promise<Response> {
  await requirePassword(request, 'You have no password, so you could not sign in any more.')
  await askDirectory((directory) => directory.unlink(request.userId, idIn(request)))
  return done(request, 'provider', 'provider.unlinked')
}
