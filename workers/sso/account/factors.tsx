import { and, eq } from 'drizzle-orm'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { db } from '../database.ts'
import { audit } from '../directory.ts'
import { addPasskey, passkeysOf } from '../factors/passkeys.ts'
import { disableTotp, enableTotp, WRONG_FIRST_CODE } from '../factors/totp.ts'
import { RecoveryCodes, TotpSetup } from '../factors/views.tsx'
import { csrfToken } from '../forms.tsx'
import { issueTicket, readTicket } from '../keys/derived.ts'
import { credentialsOf } from '../passwords/credentials.ts'
import { passkeys } from '../schema.ts'
import { mustHaveSecondStep } from '../second-step/rules.ts'
import { done, idIn, mail, requirePassword } from './actions.ts'
import type { AccountRequest } from './page.ts'
import { accountPage } from './views.tsx'

export async function showTotpSetup(request: AccountRequest, secret: string, error?: string): Promise<Response> {
  const { c, userId, principal, now } = request
  const hidden = { csrf: csrfToken(c), ticket: await issueTicket('totp', { userId, secret }, now) }
  return accountPage(
    request,
    'Two-step verification',
    <TotpSetup action={c.req.path} secret={secret} username={principal.name} hidden={hidden} error={error} />,
    !!error,
  )
}

export async function confirmTotp(request: AccountRequest): Promise<Response> {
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

export async function removeTotp(request: AccountRequest): Promise<Response> {
  if ((await passkeysOf(request.userId)).length === 0) await refuseIfRequired(request)
  await disableTotp(request.userId)
  await mail(request, 'totp removed')
  return done(request, 'totp', 'two_step.removed')
}

export async function keepPasskey(request: AccountRequest): Promise<Response> {
  // It would let them in after their company's provider has shut them out.
  await requirePassword(request, 'You sign in through your company, so you cannot add a passkey here.')
  await addPasskey(request.c, request.form, request.userId, request.now)
  await mail(request, 'passkey added')
  return done(request, 'passkey', 'passkey.added')
}

export async function removePasskey(request: AccountRequest): Promise<Response> {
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
