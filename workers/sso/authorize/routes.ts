import { Hono } from 'hono'
import * as z from 'zod'
import { readForm } from '#shared/base/http/body.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { audit } from '../directory.ts'
import { readOwnForm } from '../forms.tsx'
import { readTicket } from '../keys/derived.ts'
import { OAuthError } from '../oauth-error.ts'
import { consents } from '../schema.ts'
import { currentUser } from '../sessions/browser-session.ts'
import { destinationOf } from '../sign-in/destination.ts'
import { showSignIn } from '../sign-in/pages.tsx'
import { readIdTokenHint } from '../tokens/tokens.ts'
import { authorizing, grant, grantOrAsk } from './authorization.tsx'
import { acceptsUser, scopeToAllow, wantsFreshSignIn } from './request.ts'

const ConsentTicket = z.object({ sid: z.string(), request: z.string() })

export const authorizeRoutes = new Hono<SsoApp>()
  .on(['GET', 'POST'], '/authorize', async (c) => {
    const params = c.req.method === 'POST' ? await readForm(c.req.raw) : new URL(c.req.url).searchParams
    return authorizing(c, params, async (request) => {
      const now = Date.now()
      const [user, hint] = await Promise.all([currentUser(c, now), readIdTokenHint(params.get('id_token_hint'))])
      const isExpected = user && (!hint || hint.sub === user.principal.id) && acceptsUser(request, user.principal.id)
      if (isExpected && !wantsFreshSignIn(request, user.session, now)) return grantOrAsk(c, request, user)
      if (request.prompts.includes('none')) throw new OAuthError('login_required', 'The user has to sign in.')
      return showSignIn(c, destinationOf(c, request), {
        username: params.get('login_hint') ?? user?.principal.name,
        remembered: user?.session.remembered,
      })
    })
  })
  .post('/consent', async (c) => {
    const form = await readOwnForm(c)
    const [ticket, user] = await Promise.all([
      readTicket('consent', form.get('ticket'), ConsentTicket, Date.now()),
      currentUser(c, Date.now()),
    ])
    if (!user || ticket?.sid !== user.session.id)
      throw new Problem('sign_in_failed', 'This page had expired. Go back to the application and start again.')
    return authorizing(c, new URLSearchParams(ticket.request), async (request) => {
      if (form.get('answer') !== 'allow') throw new OAuthError('access_denied', 'The user said no.')
      const [clientId, scope] = [request.client.id, scopeToAllow(request)]
      await retryWrite(() =>
        db
          .insert(consents)
          .values({ userId: user.principal.id, clientId, scope })
          .onConflictDoUpdate({ target: [consents.userId, consents.clientId], set: { scope } }),
      )
      audit(c, user.principal.id, 'consent.given', `${request.client.metadata.client_name}: ${scope}`)
      return grant(request, user)
    })
  })
  // The gateway answers this address itself, and passes on only the sign-ins that it could not finish.
  .get('/callback', () => {
    throw new Problem('sign_in_failed', 'This sign-in link is used up, or was started in another browser.')
  })
