import type { Child } from 'hono/jsx'
import { renderSVG } from 'uqr'
import { Field, Notice } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { shellPageFor } from '#shared/back-office/pages/shell.tsx'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
import { totpUri } from '../factors/totp.ts'
import { Post, Submit } from '../forms.tsx'
import { MIN_PASSWORD_LENGTH } from '../passwords/passwords.ts'
import type { SignedIn } from '../sessions/browser-session.ts'

export function accountPage(
  { principal }: SignedIn,
  title: string,
  content: Child,
  isRefusal = false,
): Promise<Response> {
  const frame = { title, back: { label: 'Your account', href: ACCOUNT_PATH }, status: isRefusal ? 422 : 200 }
  return shellPageFor(principal, ACCOUNT_PATH, frame, <div class="card padded narrow stack">{content}</div>)
}

/** The name is there for password managers, which file the new password under it. */
export function NewPassword({
  username,
  error,
  children,
}: {
  username: string
  error?: string
  children?: Child
}): Markup {
  return (
    <>
      <Field name="username" label="Username" value={username} autocomplete="username" readonly />
      {children}
      <Field
        name="password"
        label="New password"
        type="password"
        autocomplete="new-password"
        minlength={MIN_PASSWORD_LENGTH}
        hint={`At least ${MIN_PASSWORD_LENGTH} characters.`}
        error={error}
        required
      />
    </>
  )
}

export function TotpSetup({
  secret,
  username,
  hidden,
  error,
}: {
  secret: string
  username: string
  hidden: { csrf: string; ticket: string }
  error?: string
}): Markup {
  return (
    <Post action={`${ACCOUNT_PATH}/totp`} hidden={hidden}>
      <p>Scan this with your authenticator app, or type the key into it.</p>
      <img
        src={`data:image/svg+xml,${encodeURIComponent(renderSVG(totpUri(secret, username), { border: 4 }))}`}
        alt="QR code of the key"
        width="220"
        height="220"
      />
      <code id="key">{secret.replace(/.{4}\B/g, '$& ')}</code>
      <Field
        name="code"
        label="Code from the app"
        inputmode="numeric"
        autocomplete="one-time-code"
        error={error}
        required
      />
      <Submit>Turn on</Submit>
    </Post>
  )
}

export function RecoveryCodes({ codes }: { codes: string[] }): Markup {
  return (
    <>
      <Notice tone="good">Two-step verification is on.</Notice>
      <p>Keep these somewhere safe. Each signs you in once if you lose your phone. They are not shown again.</p>
      <pre>{codes.join('\n')}</pre>
    </>
  )
}
