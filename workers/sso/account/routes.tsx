import { and, eq, inArray } from 'drizzle-orm'
import { Hono } from 'hono'
import { Field } from '#shared/back-office/pages/controls.tsx'
import { redirectTo } from '#shared/base/http/browser.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { newTotpSecret } from '../factors/totp.ts'
import { csrfToken, Post, Submit } from '../forms.tsx'
import { checkPassword, passwordError, setPassword } from '../passwords/passwords.ts'
import { consents, grants, sessions } from '../schema.ts'
import { signIn } from '../sessions/browser-session.ts'
import { endSessions } from '../sessions/sessions.ts'
import { done, idIn, mail } from './actions.ts'
import { askForVerification, showVerification, verifyEmail } from './email.tsx'
import { confirmTotp, keepPasskey, removePasskey, removeTotp, showTotpSetup } from './factors.tsx'
import { type DONE, showOverview } from './overview.tsx'
import { type AccountRequest, page } from './page.ts'
import { connectProvider, disconnectProvider } from './providers.ts'
import { accountPage, NewPassword } from './views.tsx'

const TO_CHANGE_FACTORS = 'just signed in, with any passkey'

export const accountRoutes = new Hono<SsoApp>()
  .get('/', page('signed in', showOverview))
  .get(
    '/confirm',
    page('just signed in', async () => redirectTo(ACCOUNT_PATH)),
  )
  .get('/password', page('signed in', showPasswordForm))
  .post('/password', page('signed in', changePassword))
  .get(
    '/totp',
    page(TO_CHANGE_FACTORS, (request) => showTotpSetup(request, newTotpSecret())),
  )
  .post('/totp', page(TO_CHANGE_FACTORS, confirmTotp))
  .post('/totp/remove', page(TO_CHANGE_FACTORS, removeTotp))
  .post('/passkeys', page(TO_CHANGE_FACTORS, keepPasskey))
  .post('/passkeys/remove', page(TO_CHANGE_FACTORS, removePasskey))
  .post('/sessions/end', page('signed in', endSession('session', 'session.ended')))
  .post('/offline/end', page('signed in', endSession('offline', 'offline_access.revoked')))
  .post('/consents/remove', page('signed in', withdrawConsent))
  .post('/email', page('signed in', askForVerification))
  .get('/verify', page('signed in', showVerification))
  .post('/verify', page('signed in', verifyEmail))
  .post('/providers', page('just signed in', connectProvider))
  .post('/providers/remove', page('just signed in', disconnectProvider))

function showPasswordForm(
  request: AccountRequest,
  errors?: { current?: string; password?: string },
): Promise<Response> {
  const form = (
    <Post action={`${ACCOUNT_PATH}/password`} hidden={{ csrf: csrfToken(request.c) }}>
      <NewPassword username={request.principal.name} error={errors?.password}>
        <Field
          name="current"
          label="Current password"
          type="password"
          autocomplete="current-password"
          error={errors?.current}
          required
        />
      </NewPassword>
      <Submit>Change password</Submit>
    </Post>
  )
  return accountPage(request, 'Change password', form, !!errors)
}

async function changePassword(request: AccountRequest): Promise<Response> {
  const { c, form, principal, session, now } = request
  const password = form.get('password') ?? ''
  const error = passwordError(password, principal.name)
  if (error) return showPasswordForm(request, { password: error })
  if (!(await checkPassword(c, principal.name, form.get('current') ?? '')))
    return showPasswordForm(request, { current: 'Is wrong' })
  await setPassword(principal.id, password, now)
  await mail(request, 'password changed')
  // It takes the place of the old session, and proves no more than that did: no second step was shown just now.
  const { methods, remembered, signedInAt, providerId } = session
  const proof = { methods: methods ?? ['pwd'], remembered, signedInAt, providerId: providerId ?? undefined }
  await signIn(c, request, { ...proof, description: 'a new password' }, now)
  return done(request, 'password', 'password.changed')
}

function endSession(what: keyof typeof DONE, action: string): (request: AccountRequest) => Promise<Response> {
  return async (request) => {
    await endSessions(and(eq(sessions.userId, request.userId), eq(sessions.id, idIn(request))))
    return done(request, what, action)
  }
}

async function withdrawConsent(request: AccountRequest): Promise<Response> {
  const clientId = idIn(request)
  const theirSessions = db.select({ id: sessions.id }).from(sessions).where(eq(sessions.userId, request.userId))
  await retryWrite(() =>
    db.batch([
      db.delete(consents).where(and(eq(consents.userId, request.userId), eq(consents.clientId, clientId))),
      db.delete(grants).where(and(eq(grants.clientId, clientId), inArray(grants.sessionId, theirSessions))),
    ]),
  )
  return done(request, 'consent', 'consent.withdrawn')
}
