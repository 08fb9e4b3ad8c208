import type { Context } from 'hono'
import type { PropsWithChildren } from 'hono/jsx'
import type { Markup } from '#shared/back-office/pages/document.tsx'
import { readForm } from '#shared/base/http/body.ts'
import { isCrossOrigin } from '#shared/base/http/browser.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { digestOf, matchesDigest, randomSecret } from '#shared/identity/secrets.ts'
import { cookie, originOf, type SsoApp } from './context.ts'

/** Ties a form to this browser. Call it once for each page. */
export function csrfToken(c: Context<SsoApp>): string {
  // Kept if present, so that two tabs do not undo each other.
  const { value: secret = randomSecret(), set } = cookie(c, 'form')
  set(secret)
  return digestOf(secret)
}

export function requireOwnForm(c: Context<SsoApp>, form: URLSearchParams): void {
  const secret = cookie(c, 'form').value
  if (secret && matchesDigest(secret, form.get('csrf') ?? '') && !isCrossOrigin(c.req.raw.headers, originOf(c))) return
  throw new Problem('cross_site_request', 'This page had expired. Try again.')
}

export async function readOwnForm(c: Context<SsoApp>): Promise<URLSearchParams> {
  const form = await readForm(c.req.raw)
  requireOwnForm(c, form)
  return form
}

interface PostProps {
  action: string
  hidden: { csrf: string } & Record<string, string>
  /** WebAuthn options. With them, the browser asks for a passkey before it sends the form. */
  passkey?: object
}

export function Post({ action, hidden, passkey, children }: PropsWithChildren<PostProps>): Markup {
  return (
    <form
      method="post"
      action={action}
      class="stack"
      data-passkey={passkey && JSON.stringify(passkey)}
      hidden={!!passkey}
    >
      {Object.entries(hidden).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      {children}
      {passkey && [
        <input type="hidden" name="credential" />,
        <p class="notice bad" role="alert" hidden>
          No passkey was used. Try again.
        </p>,
      ]}
    </form>
  )
}

export function Submit({ look = 'primary', children }: PropsWithChildren<{ look?: 'primary' | 'plain' }>): Markup {
  return (
    <button type="submit" class={look === 'primary' ? 'button primary' : 'button'}>
      {children}
    </button>
  )
}

/** Runs in the browser, on pages that have a passkey form. */
export const PASSKEY_SCRIPT = `
for (const form of document.querySelectorAll('[data-passkey]')) {
  form.hidden = !window.PublicKeyCredential?.parseRequestOptionsFromJSON
  form.addEventListener('submit', async (event) => {
    event.preventDefault()
    const options = JSON.parse(form.dataset.passkey)
    try {
      const credential = options.user
        ? await navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) })
        : await navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options) })
      form.credential.value = JSON.stringify(credential)
      if (form.remember) form.remember.value = document.querySelector('[name=remember]:checked')?.value ?? ''
      form.submit()
    } catch {
      form.querySelector('[role=alert]').hidden = false
    }
  })
}`
