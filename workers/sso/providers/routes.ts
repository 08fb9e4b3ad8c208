import { type Context, Hono } from 'hono'
import { redirectTo } from '#shared/base/http/browser.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { cookie, type SsoApp } from '../context.ts'
import { ensureCredentials } from '../passwords/credentials.ts'
import { currentSession, currentUser } from '../sessions/browser-session.ts'
import { TO_HOME, withDestination } from '../sign-in/destination.ts'
import { showCompanyCode, showSignIn } from '../sign-in/pages.tsx'
import { afterFirstStep, explaining, handling, type Step } from '../sign-in/steps.ts'
import { findProvider } from './providers.ts'
import type { Provider } from './settings.ts'
import { admitVisitor, sendToProvider, takeVisit, type Visit } from './visit.ts'

const REMEMBERED_S = 365 * 86_400

export const providerRoutes = new Hono<SsoApp>()
  .post('/', handling(begin))
  // For a bookmark. It only offers the provider: a link that signed its visitor in could do so as somebody else.
  .get('/:id', async (c) => {
    const { id } = found(await findProvider(c.req.param('id')), 'provider')
    return showSignIn(c, TO_HOME, { providerId: id })
  })
  .get('/:id/callback', async (c) => {
    const [provider, now] = [await findProvider(c.req.param('id')), Date.now()]
    const visit = provider && (await takeVisit(c, provider, now))
    if (!visit) throw new Problem('sign_in_failed', 'This sign-in is used up, or was started in another browser.')
    if (visit.linkingSession) return link(c, provider, visit, now)
    const { request, remembered } = visit
    return withDestination(c, request, (destination) =>
      explaining({ c, destination, remembered, now }, undefined, async (step) => {
        const stored = await ensureCredentials(await admitVisitor(c, provider, visit))
        cookie(c, 'provider').set(provider.id, REMEMBERED_S)
        const description = `the provider ${provider.id}`
        return afterFirstStep(step, stored, { methods: ['fed'], description, providerId: provider.id })
      }),
    )
  })

async function begin({ c, destination, remembered, now }: Step, form: URLSearchParams): Promise<Response> {
  const code = form.get('provider')
  if (code === null) return showCompanyCode(c, destination)
  const provider = await findProvider(code)
  if (!provider) return showCompanyCode(c, destination, code)
  // Whoever is asked to sign in although they have a session is being asked to prove it anew.
  const freshness = destination.wantsFresh ? 'demanded' : (await currentSession(c, now)) ? 'asked for' : 'any'
  return sendToProvider(c, provider, { request: destination.request, remembered }, freshness)
}

async function link(c: Context<SsoApp>, provider: Provider, visit: Visit, now: number): Promise<Response> {
  const user = await currentUser(c, now)
  if (!user || user.session.id !== visit.linkingSession)
    throw new Problem('sign_in_failed', 'You were signed out meanwhile. Sign in, and start again.')
  await admitVisitor(c, provider, visit, user.principal.id)
  return redirectTo(`${ACCOUNT_PATH}?done=provider`)
}
