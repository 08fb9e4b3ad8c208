import { type Context, type Handler, Hono } from 'hono'
import * as z from 'zod'
import { readForm } from '#shared/base/http/body.ts'
import { Problem } from '#shared/base/http/problem.ts'
import type { SsoApp } from '../context.ts'
import { audit } from '../directory.ts'
import { checkPasskey } from '../factors/passkeys.ts'
import { consumeCode } from '../factors/totp.ts'
import { requireOwnForm } from '../forms.tsx'
import { issueTicket, readTicket } from '../keys/derived.ts'
import { checkPassword, credentialsOf } from '../passwords/passwords.ts'
import { signIn } from '../sessions/browser-session.ts'
import { type Destination, withDestination } from './destination.ts'
import { showSecondStep, showSignIn } from './pages.tsx'
import { admitCodeAttempt } from './throttle.ts'

/** Says that the password was right. It names the password's age, so that a change of password voids it. */
const FirstStep = z.object({ userId: z.string(), passwordSetAt: z.number(), remembered: z.boolean(), csrf: z.string() })

interface Step {
  c: Context<SsoApp>
  form: URLSearchParams
  destination: Destination
  remembered: boolean
  now: number
}

export const signInRoutes = new Hono<SsoApp>()
  .post('/', handling(withPassword))
  .post('/code', handling(withCode))
  .post(
    '/passkey',
    handling(async (step) => finish(step, await checkPasskey(step.c, step.form, step.now), 'a passkey')),
  )

/** Whatever goes wrong with a step, the person is back at the sign-in form and told why. */
function handling(take: (step: Step) => Promise<Response>): Handler<SsoApp> {
  return async (c) => {
    const form = await readForm(c.req.raw)
    const remembered = !!form.get('remember')
    return withDestination(c, form, async (destination) => {
      try {
        requireOwnForm(c, form)
        return await take({ c, form, destination, remembered, now: Date.now() })
      } catch (problem) {
        if (!(problem instanceof Problem)) throw problem
        return showSignIn(c, destination, { username: form.get('username') ?? undefined, remembered, problem })
      }
    })
  }
}

async function withPassword(step: Step): Promise<Response> {
  const { c, form, destination, remembered, now } = step
  const stored = await checkPassword(c, form.get('username') ?? '', form.get('password') ?? '')
  if (!stored) throw new Problem('sign_in_failed', 'The username or password is wrong.')
  if (!stored.sealedTotpSecret) return finish(step, stored.userId, 'a password', stored.updatedAt)
  const ticket = await issueTicket(
    'first step',
    { userId: stored.userId, passwordSetAt: stored.updatedAt, remembered, csrf: form.get('csrf') },
    now,
  )
  return showSecondStep(c, destination, ticket)
}

async function withCode(step: Step): Promise<Response> {
  const { c, form, destination, now } = step
  const first = await readTicket('first step', form.get('ticket'), FirstStep, now)
  const stored = first && (await credentialsOf(first.userId))
  if (!stored || stored.updatedAt !== first.passwordSetAt || first.csrf !== form.get('csrf'))
    throw new Problem('sign_in_failed', 'That took too long. Sign in again.')

  await admitCodeAttempt(stored)
  const method = await consumeCode(stored, form.get('code') ?? '', now)
  if (method)
    return finish(
      { ...step, remembered: first.remembered },
      stored.userId,
      `a password and ${method}`,
      stored.updatedAt,
    )
  audit(c, stored.userId, 'sign_in.failed', 'Right password, wrong code')
  return showSecondStep(
    c,
    destination,
    form.get('ticket') ?? '',
    new Problem('sign_in_failed', 'The code is wrong, or was used before.'),
  )
}

async function finish(
  { c, destination, remembered, now }: Step,
  userId: string,
  method: string,
  passwordSetAt?: number,
): Promise<Response> {
  const user = await signIn(c, userId, { remembered, method, passwordSetAt }, now)
  if (!user) throw new Problem('sign_in_failed', 'This account is disabled.')
  return destination.proceed(user)
}
