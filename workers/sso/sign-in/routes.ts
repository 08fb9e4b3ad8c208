import { Hono } from 'hono'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import { originOf, type SsoApp } from '../context.ts'
import { audit } from '../directory.ts'
import { checkPasskey, passkeysOf } from '../factors/passkeys.ts'
import { consumeCode, enableTotp, WRONG_FIRST_CODE } from '../factors/totp.ts'
import { issueTicket, readTicket } from '../keys/derived.ts'
import { queueMail } from '../outbox/outbox.ts'
import { checkPassword } from '../passwords/passwords.ts'
import { currentUser, type Proof, signIn } from '../sessions/browser-session.ts'
import { showEnrolment, showRecoveryCodes, showSecondStep } from './pages.tsx'
import { activeAccount, afterFirstStep, handling, readFirstStep, type Step, tookTooLong } from './steps.ts'
import { admitCodeAttempt } from './throttle.ts'

/** A ticket, so that posting this form cannot skip the fresh sign-in that the request may have demanded. */
const Enrolled = z.object({ sid: z.string(), request: z.string() })

export const signInRoutes = new Hono<SsoApp>()
  .post('/', handling(withPassword))
  .post('/passkey', handling(withPasskey))
  .post('/code', handling(withCode))
  .post('/enrol', handling(enrol))
  .post('/continue', handling(continueAfterEnrolment))

async function withPassword(step: Step, form: URLSearchParams): Promise<Response> {
  const stored = await checkPassword(step.c, form.get('username') ?? '', form.get('password') ?? '')
  if (!stored) throw new Problem('sign_in_failed', 'The username or password is wrong.')
  return afterFirstStep(step, stored, { methods: ['pwd'], description: 'a password' })
}

/** It is two steps in one: the device, and what unlocks it. */
async function withPasskey({ c, destination, remembered, now }: Step, form: URLSearchParams): Promise<Response> {
  const account = await activeAccount(await checkPasskey(c, form, now))
  const proof = { methods: ['pop', 'mfa'], description: 'a passkey', remembered }
  return destination.proceed(await signIn(c, account, proof, now))
}

async function withCode({ c, destination, now }: Step, form: URLSearchParams): Promise<Response> {
  const { userId, proof, stored, account } = await readFirstStep(form, now)
  await admitCodeAttempt(stored)
  const kind = await consumeCode(stored, form.get('code') ?? '', now)
  if (kind) return destination.proceed(await signIn(c, account, withCodeFrom(kind, proof), now))
  audit(c, userId, 'sign_in.failed', proof.providerId ? 'Wrong code' : 'Right password, wrong code')
  const problem = new Problem('sign_in_failed', 'The code is wrong, or was used before.')
  return showSecondStep(c, destination, form.get('ticket') ?? '', problem)
}

async function enrol({ c, destination, now }: Step, form: URLSearchParams): Promise<Response> {
  const { userId, proof, stored, account, totpSecret: secret } = await readFirstStep(form, now)
  // A second step that was added since the form was shown must not be replaced through it.
  if (!secret || stored.sealedTotpSecret || (await passkeysOf(userId)).length > 0) throw tookTooLong()
  const codes = await enableTotp(userId, secret, form.get('code') ?? '', now)
  if (!codes) {
    const again = { ticket: form.get('ticket') ?? '', secret, username: account.principal.name }
    return showEnrolment(c, destination, { ...again, error: WRONG_FIRST_CODE })
  }
  audit(c, userId, 'two_step.added', 'As required at sign-in')
  await queueMail({ about: 'totp added', userId, origin: originOf(c) })
  const { session } = await signIn(c, account, withCodeFrom('an authenticator app', proof), now)
  const ticket = await issueTicket('enrolled', { sid: session.id, request: destination.request }, now)
  return showRecoveryCodes(c, destination, ticket, codes)
}

async function continueAfterEnrolment({ c, destination, now }: Step, form: URLSearchParams): Promise<Response> {
  const [ticket, user] = await Promise.all([
    readTicket('enrolled', form.get('ticket'), Enrolled, now),
    currentUser(c, now),
  ])
  if (!user || ticket?.sid !== user.session.id || ticket.request !== destination.request) throw tookTooLong()
  return destination.proceed(user)
}

function withCodeFrom(source: string, proof: Proof): Proof {
  return { ...proof, methods: [...proof.methods, 'otp', 'mfa'], description: `${proof.description} and ${source}` }
}
