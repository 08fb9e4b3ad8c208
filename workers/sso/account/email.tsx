import { redirectTo } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { csrfToken, Post, Submit } from '../forms.tsx'
import { VERIFY_PATH } from '../mail/letters.ts'
import { holderOf, useLink } from '../mail/links.ts'
import { done, mail } from './actions.ts'
import type { AccountRequest } from './page.ts'
import { accountPage } from './views.tsx'

export async function askForVerification(request: AccountRequest): Promise<Response> {
  await mail(request, 'verification')
  return redirectTo(`${ACCOUNT_PATH}?done=mailed`)
}

export async function showVerification(request: AccountRequest): Promise<Response> {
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

export async function verifyEmail(request: AccountRequest): Promise<Response> {
  const token = await ownVerification(request, request.form.get('token') ?? '')
  if (!(await useLink('verification', token))) throw new Problem('sign_in_failed', 'This link is used up.')
  return done(request, 'email', 'email.verified')
}

/** It takes a sign-in too, or a stranger at a mistyped address could verify it, and then ask for a reset. */
async function ownVerification({ userId, now }: AccountRequest, token: string): Promise<string> {
  if ((await holderOf('verification', token, now))?.id === userId) return token
  throw new Problem('sign_in_failed', 'This link is used up, has expired, or is for another account than yours.')
}
