import { and, eq, inArray } from 'drizzle-orm'
import { type Context, type Handler, Hono } from 'hono'
import * as z from 'zod'
import { Field } from '#shared/back-office/pages/controls.tsx'
import { redirectTo } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { audit } from '../directory.ts'
import { addPasskey } from '../factors/passkeys.ts'
import { disableTotp, enableTotp, newTotpSecret } from '../factors/totp.ts'
import { csrfToken, Post, readOwnForm, Submit } from '../forms.tsx'
import { issueTicket, readTicket } from '../keys/derived.ts'
import { checkPassword, passwordError, setPassword } from '../passwords/passwords.ts'
import { consents, grants, passkeys, sessions } from '../schema.ts'
import { currentUser, type SignedIn, signIn } from '../sessions/browser-session.ts'
import { endSessions } from '../sessions/sessions.ts'
import { TO_ACCOUNT } from '../sign-in/destination.ts'
import { showSignIn } from '../sign-in/pages.tsx'
import { type DONE, showOverview } from './overview.tsx'
import { accountPage, NewPassword, RecoveryCodes, TotpSetup } from './views.tsx'

/** Someone who finds a browser left open must not be able to add a way in. */
const RECENT_MS = 900_000

interface AccountRequest extends SignedIn {
  c: Context<SsoApp>
  userId: string
  form: URLSearchParams
  isRecent: boolean
  now: number
}

function page(
  who: 'signed in' | 'just signed in',
  serve: (request: AccountRequest) => Promise<Response>,
): Handler<SsoApp> {
  return async (c) => {
    const now = Date.now()
    const form = c.req.method === 'POST' ? await readOwnForm(c) : new URLSearchParams()
    const user = await currentUser(c, now)
    if (!user) return showSignIn(c, TO_ACCOUNT)
    const isRecent = now - user.session.signedInAt < RECENT_MS
    if (who === 'just signed in' && !isRecent) {
      return showSignIn(c, TO_ACCOUNT, {
        username: user.principal.name,
        remembered: user.session.remembered,
        note: 'Confirm that it is you, then make the change.',
      })
    }
    return serve({ ...user, c, userId: user.principal.id, form, isRecent, now })
  }
}

function done({ c, userId }: AccountRequest, what: keyof typeof DONE, action: string): Response {
  audit(c, userId, action)
  return redirectTo(`${ACCOUNT_PATH}?done=${what}`)
}

export const accountRoutes = new Hono<SsoApp>()
  .get(
    '/',
    page('signed in', (request) => showOverview(request.c, request, request.isRecent)),
  )
  .get(
    '/confirm',
    page('just signed in', async () => redirectTo(ACCOUNT_PATH)),
  )
  .get('/password', page('signed in', showPasswordForm))
  .post('/password', page('signed in', changePassword))
  .get(
    '/totp',
    page('just signed in', (request) => showTotpSetup(request, newTotpSecret())),
  )
  .post('/totp', page('just signed in', confirmTotp))
  .post(
    '/totp/remove',
    page('just signed in', async (request) => {
      await disableTotp(request.userId)
      return done(request, 'totp', 'two_step.removed')
    }),
  )
  .post(
    '/passkeys',
    page('just signed in', async (request) => {
      await addPasskey(request.c, request.form, request.userId, request.now)
      return done(request, 'passkey', 'passkey.added')
    }),
  )
  .post(
    '/passkeys/remove',
    page('just signed in', async (request) => {
      await retryWrite(() =>
        db
          .delete(passkeys)
          .where(and(eq(passkeys.userId, request.userId), eq(passkeys.id, request.form.get('id') ?? ''))),
      )
      return done(request, 'passkey', 'passkey.removed')
    }),
  )
  .post(
    '/sessions/end',
    page('signed in', async (request) => {
      await endSessions(and(eq(sessions.userId, request.userId), eq(sessions.id, request.form.get('id') ?? '')))
      return done(request, 'session', 'session.ended')
    }),
  )
  .post(
    '/consents/remove',
    page('signed in', async (request) => {
      const clientId = request.form.get('id') ?? ''
      const theirSessions = db.select({ id: sessions.id }).from(sessions).where(eq(sessions.userId, request.userId))
      await retryWrite(() =>
        db.batch([
          db.delete(consents).where(and(eq(consents.userId, request.userId), eq(consents.clientId, clientId))),
          db.delete(grants).where(and(eq(grants.clientId, clientId), inArray(grants.sessionId, theirSessions))),
        ]),
      )
      return done(request, 'consent', 'consent.withdrawn')
    }),
  )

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
  await signIn(c, principal.id, { remembered: session.remembered, method: 'a new password' }, now)
  return done(request, 'password', 'password.changed')
}

async function showTotpSetup(request: AccountRequest, secret: string, error?: string): Promise<Response> {
  const hidden = {
    csrf: csrfToken(request.c),
    ticket: await issueTicket('totp', { userId: request.userId, secret }, request.now),
  }
  return accountPage(
    request,
    'Two-step verification',
    <TotpSetup secret={secret} username={request.principal.name} hidden={hidden} error={error} />,
    !!error,
  )
}

async function confirmTotp(request: AccountRequest): Promise<Response> {
  const { c, userId, form, now } = request
  const ticket = await readTicket(
    'totp',
    form.get('ticket'),
    z.object({ userId: z.literal(userId), secret: z.string() }),
    now,
  )
  if (!ticket) throw new Problem('sign_in_failed', 'This page had expired. Start the setup again.')
  const codes = await enableTotp(userId, ticket.secret, form.get('code') ?? '', now)
  if (!codes) return showTotpSetup(request, ticket.secret, 'Is wrong. Check that the clock on your phone is right.')
  audit(c, userId, 'two_step.added')
  return accountPage(request, 'Recovery codes', <RecoveryCodes codes={codes} />)
}
