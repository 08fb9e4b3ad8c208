import { Hono, type MiddlewareHandler } from 'hono'
import { inConsole } from '#shared/back-office/pages/console.ts'
import { Empty, Notice } from '#shared/back-office/pages/controls.tsx'
import type { ShellEnv } from '#shared/back-office/pages/form-page.tsx'
import { shellPage } from '#shared/back-office/pages/shell.tsx'
import { Problem } from '#shared/base/http/problem.ts'
import { formatMoment } from '#shared/base/time/calendar.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'
import { NO_STORE } from '../oauth-error.ts'
import { readKeptMail } from './transport.ts'

const whereKept: MiddlewareHandler = (_, next) => {
  if (deployment.BREAKWATER_MAIL !== 'console') throw new Problem('not_found', 'Mail is kept only under npm start.')
  return next()
}

export const keptMailApi = new Hono().get('/', whereKept, async (c) => {
  // Reading a reset link is as good as using it.
  requireScope(principalOf(c.req.raw.headers), 'admin', 'write')
  return c.json({ items: await readKeptMail() }, 200, NO_STORE)
})

export const keptMailPage = new Hono<ShellEnv>().get('/', inConsole, whereKept, async (c) => {
  const messages = await readKeptMail()
  return shellPage(c, { title: 'Mail' }, [
    <Notice tone="info">No mail leaves this machine. The last 100 messages are kept here instead.</Notice>,
    messages.length === 0 && <Empty title="No mail yet">Invite a user, or ask for a reset at the sign-in page.</Empty>,
    messages.map(({ to, subject, text, createdAt }) => (
      <article class="card padded stack tight prose">
        <hgroup>
          <h2>{subject}</h2>
          <p class="muted">{`To ${to}, ${formatMoment(createdAt)}`}</p>
        </hgroup>
        {text
          .trim()
          .split('\n\n')
          .map((paragraph) => (
            <p>{/^https?:\S+$/.test(paragraph) ? <a href={paragraph}>{paragraph}</a> : paragraph}</p>
          ))}
      </article>
    )),
  ])
})
