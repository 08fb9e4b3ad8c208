import { eq } from 'drizzle-orm'
import { type Context, Hono } from 'hono'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { originOf, type SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { askDirectory, audit } from '../directory.ts'
import { disableTotp } from '../factors/totp.ts'
import { csrfToken, Post, readOwnForm, Submit } from '../forms.tsx'
import { holderOf, useLink } from '../mail/links.ts'
import type { Notice } from '../outbox/message.ts'
import { queueMail } from '../outbox/outbox.ts'
import { credentialsOf, ensureCredentials } from '../passwords/credentials.ts'
import { importedHashOf, passwordError, setPassword } from '../passwords/passwords.ts'
import { passkeys } from '../schema.ts'
import { TO_HOME } from '../sign-in/destination.ts'
import { afterFirstStep } from '../sign-in/steps.ts'
import { NewPassword } from './views.tsx'

interface User {
  id: string
  name: string
}

/** A kind of link that lets its holder choose a user's password. */
interface LinkKind {
  description: string
  notice: Notice
  userOf(token: string, now: number): Promise<User | undefined>
  /** True for one caller only. */
  consume(token: string): Promise<boolean>
  afterwards?(userId: string): Promise<unknown>
}

/** An owner or operator has made it, and passed it on. */
export const setupRoutes = linkRoutes({
  description: 'a one-time link',
  notice: 'reset by link',
  async userOf(token) {
    const user = await askDirectory((directory) => directory.userOfLink(token, false))
    const passwordSetAt = user && (await credentialsOf(user.id))?.updatedAt
    return user && (passwordSetAt ?? 0) <= (user.issuedAt ?? Number.POSITIVE_INFINITY) ? user : undefined
  },
  consume: async (token) => !!(await askDirectory((directory) => directory.userOfLink(token, true))),
  // This is how someone who has lost a phone gets back in, and how an intruder's passkey is thrown out.
  afterwards: (id) =>
    Promise.all([disableTotp(id), retryWrite(() => db.delete(passkeys).where(eq(passkeys.userId, id)))]),
})

/** It came by mail. A mailbox is one factor, so the second step stays. */
export const resetRoutes = linkRoutes({
  description: 'a mailed link',
  notice: 'password changed',
  async userOf(token, now) {
    const user = await holderOf('password', token, now)
    return user && { id: user.id, name: user.username }
  },
  consume: (token) => useLink('password', token),
})

/** Opening a link consumes nothing, since mail scanners open links too. */
function linkRoutes(kind: LinkKind): Hono<SsoApp> {
  const userOf = async (token: string, now: number): Promise<User> => (await kind.userOf(token, now)) ?? usedUp()
  return new Hono<SsoApp>()
    .get('/', async (c) => {
      const token = c.req.query('token') ?? ''
      return show(c, token, (await userOf(token, Date.now())).name)
    })
    .post('/', async (c) => {
      const form = await readOwnForm(c)
      const [token, password, now] = [form.get('token') ?? '', form.get('password') ?? '', Date.now()]
      const { id, name } = await userOf(token, now)
      const error = passwordError(password, name)
      if (error) return show(c, token, name, error)

      const [before, imported] = await Promise.all([credentialsOf(id), importedHashOf(id)])
      if (!(await kind.consume(token))) usedUp()
      await setPassword(id, password, now)
      await kind.afterwards?.(id)
      audit(c, id, 'password.set', `Through ${kind.description}`)
      if (before || imported) await queueMail({ about: kind.notice, userId: id, origin: originOf(c) })
      const step = { c, destination: TO_HOME, remembered: false, now }
      const stored = { ...(await ensureCredentials(id)), updatedAt: now }
      return afterFirstStep(step, stored, { methods: ['pwd'], description: kind.description })
    })
}

function usedUp(): never {
  throw new Problem('sign_in_failed', 'This link is used up or has expired. Ask for a new one.')
}

function show(c: Context<SsoApp>, token: string, username: string, error?: string): Promise<Response> {
  return renderPage(
    <CardPage title="Choose a password" lead="You will sign in with it from now on.">
      <Post action={c.req.path} hidden={{ token, csrf: csrfToken(c) }}>
        <NewPassword username={username} error={error} />
        <Submit>Save and sign in</Submit>
      </Post>
    </CardPage>,
    { status: error ? 422 : 200 },
  )
}
