import { and, eq, inArray } from 'drizzle-orm'
import { Hono } from 'hono'
import * as z from 'zod'
import { Field } from '#shared/back-office/pages/controls.tsx'
import { redirectTo } from '#shared/base/http/browser.ts'
import { found, Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { originOf, type SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { askDirectory, audit } from '../directory.ts'
import { addPasskey, passkeysOf } from '../factors/passkeys.ts'
import { disableTotp, enableTotp, newTotpSecret, WRONG_FIRST_CODE } from '../factors/totp.ts'
import { RecoveryCodes, TotpSetup } from '../factors/views.tsx'
import { csrfToken, Post, Submit } from '../forms.tsx'
import { issueTicket, readTicket } from '../keys/derived.ts'
import { VERIFY_PATH } from '../mail/letters.ts'
import { holderOf, useLink } from '../mail/links.ts'
import type { MailOrder } from '../outbox/message.ts'
import { queueMail } from '../outbox/outbox.ts'
import { credentialsOf } from '../passwords/credentials.ts'
import { checkPassword, passwordError, setPassword } from '../passwords/passwords.ts'
import { providersFor } from '../providers/providers.ts'
import { sendToProvider } from '../providers/visit.ts'
import { consents, grants, passkeys, sessions } from '../schema.ts'
import { mustHaveSecondStep } from '../second-step/rules.ts'
import { signIn } from '../sessions/browser-session.ts'
import { endSessions } from '../sessions/sessions.ts'
import { type DONE, showOverview } from './overview.tsx'
import { type AccountRequest, page } from './page.ts'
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

function done({ c, userId }: AccountRequest, what: keyof typeof DONE, action: string): Response {
  audit(c, userId, action)
  return redirectTo(`${ACCOUNT_PATH}?done=${what}`)
}

function mail({ c, userId }: AccountRequest, about: MailOrder['about']): Promise<void> {
  return queueMail({ about, userId, origin: originOf(c) })
}

function idIn({ form }: AccountRequest): string {
  return form.get('id') ?? ''
}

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

async function showTotpSetup(request: AccountRequest, secret: string, error?: string): Promise<Response> {
  const { c, userId, principal, now } = request
  const hidden = { csrf: csrfToken(c), ticket: await issueTicket('totp', { userId, secret }, now) }
  return accountPage(
    request,
    'Two-step verification',
    <TotpSetup action={c.req.path} secret={secret} username={principal.name} hidden={hidden} error={error} />,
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
  if (!codes) return showTotpSetup(request, ticket.secret, WRONG_FIRST_CODE)
  audit(c, userId, 'two_step.added')
  await mail(request, 'totp added')
  return accountPage(request, 'Recovery codes', <RecoveryCodes codes={codes} />)
}

async function removeTotp(request: AccountRequest): Promise<Response> {
  if ((await passkeysOf(request.userId)).length === 0) await refuseIfRequired(request)
  await disableTotp(request.userId)
  await mail(request, 'totp removed')
  return done(request, 'totp', 'two_step.removed')
}

async function keepPasskey(request: AccountRequest): Promise<Response> {
  // It would let them in after their company's provider has shut them out.
  await requirePassword(request, 'You sign in through your company, so you cannot add a passkey here.')
  await addPasskey(request.c, request.form, request.userId, request.now)
  await mail(request, 'passkey added')
  return done(request, 'passkey', 'passkey.added')
}

async function removePasskey(request: AccountRequest): Promise<Response> {
  const { userId } = request
  const [stored, held] = await Promise.all([credentialsOf(userId), passkeysOf(userId)])
  if (!stored?.sealedTotpSecret && held.length === 1) await refuseIfRequired(request)
  await retryWrite(() => db.delete(passkeys).where(and(eq(passkeys.userId, userId), eq(passkeys.id, idIn(request)))))
  await mail(request, 'passkey removed')
  return done(request, 'passkey', 'passkey.removed')
}

async function refuseIfRequired({ principal }: AccountRequest): Promise<void> {
  if (await mustHaveSecondStep(principal))
    throw new Problem('forbidden', 'Your account must have a second step. Add another before you remove this one.')
}

async function requirePassword({ userId }: AccountRequest, otherwise: string): Promise<void> {
  if (!(await credentialsOf(userId))?.passwordHash) throw new Problem('forbidden', otherwise)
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

async function askForVerification(request: AccountRequest): Promise<Response> {
  await mail(request, 'verification')
  return redirectTo(`${ACCOUNT_PATH}?done=mailed`)
}

async function showVerification(request: AccountRequest): Promise<Response> {
  const { c, principal } = request
  const token = await ownVerification(request, c.req.query('token') ?? '')
  const form = (
    <Post action={VERIFY_PATH} hidden={{ csrf: csrfToken(c), token }}>
      <p>
        Confirm that <strong>{principal.email}</strong> is yours. If you forget your password, the link goes there.
      </p>
      <Submit>Confirm</Submit>
    </Post>
  )
  return accountPage(request, 'Verify your address', form)
}

async function verifyEmail(request: AccountRequest): Promise<Response> {
  const token = await ownVerification(request, request.form.get('token') ?? '')
  if (!(await useLink('verification', token))) throw new Problem('sign_in_failed', 'This link is used up.')
  return done(request, 'email', 'email.verified')
}

/** It takes a sign-in too, or a stranger at a mistyped address could verify it, and then ask for a reset. */
async function ownVerification({ userId, now }: AccountRequest, token: string): Promise<string> {
  if ((await holderOf('verification', token, now))?.id === userId) return token
  throw new Problem('sign_in_failed', 'This link is used up, has expired, or is for another account than yours.')
}

async function connectProvider(request: AccountRequest): Promise<Response> {
  const { c, principal, session } = request
  await requirePassword(request, 'You sign in through your company, so you cannot connect another account here.')
  const provider = (await providersFor(principal.merchant?.id)).find(({ id }) => id === idIn(request))
  const errand = { request: '', remembered: false, linkingSession: session.id }
  return sendToProvider(c, found(provider, 'provider'), errand, 'asked for')
}

async function disconnectProvider(request: AccountRequest): Promise<Response> {
  await requirePassword(request, 'You have no password, so you could not sign in any more.')
  await askDirectory((directory) => directory.unlink(request.userId, idIn(request)))
  return done(request, 'provider', 'provider.unlinked')
}
