import type { Context, Handler } from 'hono'
import * as z from 'zod'
import { readForm } from '#shared/base/http/body.ts'
import { Problem } from '#shared/base/http/problem.ts'
import type { Account } from '#shared/contracts/directory.ts'
import type { SsoApp } from '../context.ts'
import { accountBehind, accountOf } from '../directory.ts'
import { passkeysOf } from '../factors/passkeys.ts'
import { newTotpSecret } from '../factors/totp.ts'
import { csrfToken, requireOwnForm } from '../forms.tsx'
import { issueTicket, readTicket } from '../keys/derived.ts'
import { type Credentials, credentialsOf } from '../passwords/credentials.ts'
import { findProvider } from '../providers/providers.ts'
import { mustHaveSecondStep } from '../second-step/rules.ts'
import { type Proof, signIn } from '../sessions/browser-session.ts'
import { type Destination, withDestination } from './destination.ts'
import { showEnrolment, showSecondStep, showSignIn } from './pages.tsx'

export interface Step {
  c: Context<SsoApp>
  destination: Destination
  remembered: boolean
  now: number
}

/** Says that the first step was passed. A new password, a disabling and the end of its provider each void it. */
const FirstStep = z.object({
  userId: z.string(),
  epoch: z.number(),
  issuedAt: z.number(),
  csrf: z.string(),
  proof: z.object({
    methods: z.array(z.string()),
    description: z.string(),
    remembered: z.boolean(),
    passwordSetAt: z.number(),
    providerId: z.string().optional(),
  }),
  /** Offered to someone who has to set up an authenticator app. */
  totpSecret: z.string().optional(),
})
export type FirstStep = z.infer<typeof FirstStep>

/** For the POST of a sign-in form. */
export function handling(take: (step: Step, form: URLSearchParams) => Promise<Response>): Handler<SsoApp> {
  return async (c) => {
    const form = await readForm(c.req.raw)
    const remembered = !!form.get('remember')
    return withDestination(c, form.get('request'), (destination) =>
      explaining({ c, destination, remembered, now: Date.now() }, form.get('username') ?? undefined, async (step) => {
        requireOwnForm(c, form)
        return take(step, form)
      }),
    )
  }
}

/** Whatever goes wrong with a step, the person is back at the sign-in form and told why. */
export async function explaining(
  step: Step,
  username: string | undefined,
  take: (step: Step) => Promise<Response>,
): Promise<Response> {
  try {
    return await take(step)
  } catch (problem) {
    if (!(problem instanceof Problem)) throw problem
    return showSignIn(step.c, step.destination, { username, remembered: step.remembered, problem })
  }
}

/** Every way in but a passkey comes through here, so that none can go around the second step. */
export async function afterFirstStep(
  { c, destination, remembered, now }: Step,
  { userId, sealedTotpSecret, updatedAt }: Credentials,
  how: Omit<Proof, 'remembered' | 'passwordSetAt'>,
): Promise<Response> {
  const proof = { ...how, remembered, passwordSetAt: updatedAt }
  const account = await activeAccount(userId)
  const first = { userId, epoch: account.epoch ?? 0, issuedAt: now, proof }
  const ticketWith = (totpSecret?: string): Promise<string> =>
    issueTicket('first step', { ...first, csrf: csrfToken(c), totpSecret } satisfies FirstStep, now)
  if (sealedTotpSecret) return showSecondStep(c, destination, await ticketWith())

  if (!destination.needsSecondStep && !(await mustHaveSecondStep(account.principal)))
    return destination.proceed(await signIn(c, account, proof, now))
  // Otherwise whoever had stolen the password could set up a second step of their own.
  if ((await passkeysOf(userId)).length > 0)
    return showSignIn(c, destination, { remembered, note: 'This sign-in needs a second step. Use your passkey.' })
  const secret = newTotpSecret()
  return showEnrolment(c, destination, { ticket: await ticketWith(secret), secret, username: account.principal.name })
}

export async function readFirstStep(
  form: URLSearchParams,
  now: number,
): Promise<FirstStep & { stored: Credentials; account: Account }> {
  const first = await readTicket('first step', form.get('ticket'), FirstStep, now)
  if (first?.csrf !== form.get('csrf')) throw tookTooLong()
  const { passwordSetAt, providerId } = first.proof
  const [stored, account, provider] = await Promise.all([
    credentialsOf(first.userId),
    accountBehind(first),
    providerId ? findProvider(providerId) : undefined,
  ])
  const hasLostProvider = providerId && !(provider && provider.createdAt <= first.issuedAt)
  if (!account || stored?.updatedAt !== passwordSetAt || hasLostProvider) throw tookTooLong()
  return { ...first, stored, account }
}

export async function activeAccount(userId: string): Promise<Account> {
  const account = await accountOf(userId)
  if (!account) throw new Problem('sign_in_failed', 'This account is disabled.')
  return account
}

export function tookTooLong(): Problem {
  return new Problem('sign_in_failed', 'That took too long. Sign in again.')
}
