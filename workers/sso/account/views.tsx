import type { Child } from 'hono/jsx'
import { Field } from '#shared/back-office/pages/controls.tsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { shellPageFor } from '#shared/back-office/pages/shell.tsx'
import { ACCOUNT_PATH } from '#shared/contracts/directory.ts'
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
