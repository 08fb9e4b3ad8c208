import { eq } from 'drizzle-orm'
import { type Context, Hono } from 'hono'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { redirectTo } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { SETUP_PATH } from '#shared/contracts/directory.ts'
import { HOME } from '#shared/sdk/deployment/variables.ts'
import type { SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { askDirectory, audit } from '../directory.ts'
import { disableTotp } from '../factors/totp.ts'
import { csrfToken, Post, readOwnForm, Submit } from '../forms.tsx'
import { passwordError, setPassword } from '../passwords/passwords.ts'
import { passkeys } from '../schema.ts'
import { signIn } from '../sessions/browser-session.ts'
import { NewPassword } from './views.tsx'

/** An invitation or reset link. Opening it consumes nothing, since mail scanners open links too. */
export const setupRoutes = new Hono<SsoApp>()
  .get('/', async (c) => {
    const token = c.req.query('token') ?? ''
    return show(c, token, (await userOf(token, false)).name)
  })
  .post('/', async (c) => {
    const form = await readOwnForm(c)
    const [token, password, now] = [form.get('token') ?? '', form.get('password') ?? '', Date.now()]
    const { name } = await userOf(token, false)
    const error = passwordError(password, name)
    if (error) return show(c, token, name, error)

    const { id } = await userOf(token, true)
    // A reset is how someone who has lost a phone gets back in, and how an intruder's passkey is thrown out.
    await setPassword(id, password, now)
    await Promise.all([disableTotp(id), retryWrite(() => db.delete(passkeys).where(eq(passkeys.userId, id)))])
    audit(c, id, 'password.set', 'Through a one-time link')
    await signIn(c, id, { remembered: false, method: 'a one-time link' }, now)
    return redirectTo(HOME)
  })

async function userOf(token: string, consume: boolean): Promise<{ id: string; name: string }> {
  const user = await askDirectory((directory) => directory.userOfLink(token, consume))
  if (!user) throw new Problem('sign_in_failed', 'This link is used up or has expired. Ask for a new one.')
  return user
}

function show(c: Context<SsoApp>, token: string, username: string, error?: string): Promise<Response> {
  return renderPage(
    <CardPage title="Choose a password" lead="You will sign in with it from now on.">
      <Post action={SETUP_PATH} hidden={{ token, csrf: csrfToken(c) }}>
        <NewPassword username={username} error={error} />
        <Submit>Save and sign in</Submit>
      </Post>
    </CardPage>,
    { status: error ? 422 : 200 },
  )
}
