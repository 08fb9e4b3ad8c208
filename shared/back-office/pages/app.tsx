import { type Context, type Env, Hono } from 'hono'
import { wantsPage } from '../../base/http/browser.ts'
import { asProblem } from '../../base/http/failure.ts'
import { Problem } from '../../base/http/problem.ts'
import { principalOf } from '../../identity/principal-header.ts'
import { HAS_SHOP, HOME } from '../../sdk/deployment/variables.ts'
import { CardPage, renderPage } from './document.tsx'
import { SignOut } from './shell.tsx'

const HEADINGS: Record<number, string> = {
  401: 'Sign in to continue',
  403: 'You do not have access to this',
  404: 'There is nothing here',
}

/** The root of a worker that serves pages: its errors are pages for browsers and problem JSON for the rest. */
export function createApp<E extends Env>(): Hono<E> {
  return new Hono<E>()
    .notFound((c) => explain(c, new Problem('not_found', 'Nothing is served at this address.')))
    .onError((error, c) => explain(c, asProblem(error)))
}

function explain(c: Context, problem: Problem): Response | Promise<Response> {
  if (!wantsPage(c.req.raw.headers)) return problem.toResponse()
  const principal = principalOf(c.req.raw.headers)
  return renderPage(
    <CardPage title={HEADINGS[problem.status] ?? 'That did not work'} lead={problem.message}>
      <div class="actions">
        <a class="button" href={HOME}>
          Go to the {HAS_SHOP ? 'back office' : 'start page'}
        </a>
        {principal && <SignOut />}
      </div>
    </CardPage>,
    problem,
  )
}
