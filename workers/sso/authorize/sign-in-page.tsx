import { Field, Notice } from '#shared/pages/controls.tsx'
import { CardPage, type Markup } from '#shared/pages/document.tsx'

interface SignInProps {
  application: string
  /** The authorization request, which is checked again when the form comes back. */
  request: string
  csrf: string
  username?: string
  error?: string
}

export function SignInPage({ application, request, csrf, username, error }: SignInProps): Markup {
  return (
    <CardPage title="Sign in" lead={`to continue to ${application}`}>
      {error && <Notice tone="bad">{error}</Notice>}
      <form method="post" action="/sso/sign-in" class="stack">
        <input type="hidden" name="request" value={request} />
        <input type="hidden" name="csrf" value={csrf} />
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
        <button type="submit" class="button primary">
          Sign in
        </button>
      </form>
    </CardPage>
  )
}
