import type { Context } from 'hono'
import { Field, Notice } from '#shared/back-office/pages/controls.tsx'
import { CardPage, renderPage } from '#shared/back-office/pages/document.tsx'
import { Check } from '#shared/back-office/pages/form.tsx'
import type { Problem } from '#shared/base/http/problem.ts'
import { HAS_MAIL } from '#shared/sdk/deployment/variables.ts'
import { cookie, type SsoApp } from '../context.ts'
import { passkeyRequest } from '../factors/passkeys.ts'
import { RecoveryCodes, TotpSetup } from '../factors/views.tsx'
import { csrfToken, PASSKEY_SCRIPT, Post, Submit } from '../forms.tsx'
import { providersOnOffer } from '../providers/providers.ts'
import type { Destination } from './destination.ts'

interface Attempt {
  username?: string
  remembered?: boolean
  problem?: Problem
  note?: string
  /** A shop's provider to offer. By default, the one that this browser used last. */
  providerId?: string
}

export async function showSignIn(
  c: Context<SsoApp>,
  { name, request }: Destination,
  { username, remembered, problem, note, providerId = cookie(c, 'provider').value }: Attempt = {},
): Promise<Response> {
  const hidden = { request, csrf: csrfToken(c) }
  const [passkey, { offered, hasOthers }] = await Promise.all([
    passkeyRequest(c, hidden.csrf, Date.now()),
    providersOnOffer(providerId),
  ])
  return renderPage(
    <CardPage title="Sign in" lead={`to continue to ${name}`}>
      {note && <Notice tone="info">{note}</Notice>}
      {problem && <Notice tone="bad">{problem.message}</Notice>}
      {offered.map(({ id, merchantId, settings }) => (
        <Post action="/sso/provider" hidden={{ ...hidden, provider: id }}>
          <Submit look="plain">
            {/* A shop chooses the name, so the visitor is also told where the button leads. */}
            Continue with {settings.name}
            {merchantId && ` (${new URL(settings.issuer).host})`}
          </Submit>
        </Post>
      ))}
      {hasOthers && (
        <Post action="/sso/provider" hidden={hidden}>
          <Submit look="plain">
            {offered.length > 0 ? 'Use another company account' : 'Use your company account'}
          </Submit>
        </Post>
      )}
      {(hasOthers || offered.length > 0) && <p class="or">or</p>}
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
      <small class="muted">
        {HAS_MAIL ? (
          <a href="/sso/forgot">Forgotten your password?</a>
        ) : (
          'Forgotten your password? The owner of your shop can send you a reset link.'
        )}
      </small>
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

export function showEnrolment(
  c: Context<SsoApp>,
  { request }: Destination,
  { ticket, ...setup }: { ticket: string; secret: string; username: string; error?: string },
): Promise<Response> {
  return renderPage(
    <CardPage title="Set up two-step verification" lead="It is required before you can go on.">
      <TotpSetup {...setup} action="/sso/sign-in/enrol" hidden={{ request, ticket, csrf: csrfToken(c) }} />
    </CardPage>,
    { status: setup.error ? 422 : 200 },
  )
}

export function showRecoveryCodes(
  c: Context<SsoApp>,
  { name, request }: Destination,
  ticket: string,
  codes: string[],
): Promise<Response> {
  return renderPage(
    <CardPage title="Recovery codes" lead={`Save them, then continue to ${name}.`}>
      <RecoveryCodes codes={codes} />
      <Post action="/sso/sign-in/continue" hidden={{ request, ticket, csrf: csrfToken(c) }}>
        <Submit>Continue</Submit>
      </Post>
    </CardPage>,
  )
}

export function showCompanyCode(c: Context<SsoApp>, { request }: Destination, unknownCode?: string): Promise<Response> {
  return renderPage(
    <CardPage title="Your company account" lead="The owner of your shop can tell you its code.">
      <Post action="/sso/provider" hidden={{ request, csrf: csrfToken(c) }}>
        <Field
          name="provider"
          label="Company code"
          value={unknownCode}
          error={unknownCode === undefined ? undefined : 'No provider has this code'}
          autocapitalize="none"
          spellcheck={false}
          autofocus
          required
        />
        <Submit>Continue</Submit>
      </Post>
    </CardPage>,
    { status: unknownCode === undefined ? 200 : 422 },
  )
}
