import { renderSVG } from 'uqr'
import { Field, Notice } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { Post, Submit } from '../forms.tsx'
import { totpUri } from './totp.ts'

export function TotpSetup({
  action,
  secret,
  username,
  hidden,
  error,
}: {
  action: string
  secret: string
  username: string
  hidden: { csrf: string } & Record<string, string>
  error?: string
}): Markup {
  return (
    <Post action={action} hidden={hidden}>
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
