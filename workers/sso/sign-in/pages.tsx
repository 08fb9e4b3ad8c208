import type { Context } from 'hono'
import { Field, Notice } from '#shared/back-office/pages/controls.tsx'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { Check } from '#shared/back-office/pages/form.tsx'
import type { Problem } from '#shared/base/http/problem.ts'
import type { SsoApp } from '../context.ts'
import { passkeyRequest } from '../factors/passkeys.ts'
import { csrfToken, PASSKEY_SCRIPT, Post, Submit } from '../forms.tsx'
import type { Destination } from './destination.ts'

interface Attempt {
  username?: string
  remembered?: boolean
  problem?: Problem
  note?: string
}

export async function showSignIn(
  c: Context<SsoApp>,
  { name, request }: Destination,
  { username, remembered, problem, note }: Attempt = {},
): Promise<Response> {
  const hidden = { request, csrf: csrfToken(c) }
  const passkey = await passkeyRequest(c, hidden.csrf, Date.now())
  return renderPage(
    <CardPage title="Sign in" lead={`to continue to ${name}`}>
      {note && <Notice tone="info">{note}</Notice>}
      {problem && <Notice tone="bad">{problem.message}</Notice>}
      <Post action="/sso/sign-in" hidden={hidden}>
        <Field
          name="username"
          label="Username"
          value={username}
          autocomplete="username"
          autocapitalize="none"
          spellcheck={false}
          autofocus={!username}
          required
        />
        <Field
          name="password"
          label="Password"
          type="password"
          autocomplete="current-password"
          autofocus={!!username}
          required
        />
        <Check name="remember" value="true" label="Remember me for 30 days" checked={remembered} />
        <Submit>Sign in</Submit>
      </Post>
      {passkey && (
        <Post action="/sso/sign-in/passkey" hidden={{ ...hidden, remember: '' }} passkey={passkey}>
          <Submit look="plain">Use a passkey</Submit>
        </Post>
      )}
      <small class="muted">Forgotten your password? The owner of your shop can send you a reset link.</small>
    </CardPage>,
    { ...problem, script: PASSKEY_SCRIPT },
  )
}

export function showSecondStep(
  c: Context<SsoApp>,
  { request }: Destination,
  ticket: string,
  problem?: Problem,
): Promise<Response> {
  return renderPage(
    <CardPage
      title="Two-step verification"
      lead="Enter the code from your authenticator app, or one of your recovery codes."
    >
      <Post action="/sso/sign-in/code" hidden={{ request, ticket, csrf: csrfToken(c) }}>
        <Field
          name="code"
          label="Code"
          error={problem?.message}
          autocomplete="one-time-code"
          autocapitalize="none"
          spellcheck={false}
          autofocus
          required
        />
        <Submit>Verify</Submit>
      </Post>
    </CardPage>,
    problem,
  )
}
