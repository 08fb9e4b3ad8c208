import { waitUntil } from 'cloudflare:workers'
import { Hono } from 'hono'
import { Field } from '#shared/back-office/pages/controls.tsx'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { Problem } from '#shared/base/http/problem.ts'
import { logFailure } from '#shared/base/runtime/log.ts'
import { HAS_MAIL, HOME } from '#shared/sdk/deployment/variables.ts'
import { originOf, type SsoApp } from '../context.ts'
import { askDirectory } from '../directory.ts'
import { csrfToken, Post, readOwnForm, Submit } from '../forms.tsx'
import { queueMail } from '../outbox/outbox.ts'
import { MAX_USERNAME_LENGTH } from '../passwords/passwords.ts'
import { admitFromAddress } from '../sign-in/throttle.ts'

export const forgotRoutes = new Hono<SsoApp>()
  .use((_, next) => {
    if (!HAS_MAIL)
      throw new Problem('not_found', 'No mail is sent from here. Ask whoever manages your account for a link.')
    return next()
  })
  .get('/', (c) =>
    renderPage(
      <CardPage title="Reset your password" lead="We will mail you a link for choosing a new one.">
        <Post action={c.req.path} hidden={{ csrf: csrfToken(c) }}>
          <Field
            name="account"
            label="Username or email"
            autocomplete="username"
            autocapitalize="none"
            spellcheck={false}
            maxlength={MAX_USERNAME_LENGTH}
            autofocus
            required
          />
          <Submit>Send the link</Submit>
        </Post>
      </CardPage>,
    ),
  )
  .post('/', async (c) => {
    const typed = ((await readOwnForm(c)).get('account') ?? '').slice(0, MAX_USERNAME_LENGTH)
    await admitFromAddress(c, 'reset')
    // After the answer, so that not even its time tells whether there is such an account.
    waitUntil(mailResets(typed, originOf(c)).catch((error: unknown) => logFailure('reset_not_queued', error)))
    return renderPage(
      <CardPage title="Check your mail" lead="If that account has a verified address, a link is on its way there.">
        <p>It works for an hour. If none comes, ask whoever manages your account for a reset link.</p>
        <a class="button" href={HOME}>
          Back to sign-in
        </a>
      </CardPage>,
    )
  })

async function mailResets(typed: string, origin: string): Promise<void> {
  const users = await askDirectory((directory) => directory.findRecipients(typed))
  await queueMail(...users.map(({ id }) => ({ about: 'reset' as const, userId: id, origin })))
}
