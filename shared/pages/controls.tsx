import type { PropsWithChildren } from 'hono/jsx'
import type { JSX } from 'hono/jsx/jsx-runtime'
import type { Permission, Principal } from '../identity/principal.ts'
import type { Markup } from './document.tsx'

type FieldProps = JSX.IntrinsicElements['input'] & { name: string; label: string; hint?: string; error?: string }

export function Field({ label, hint, error, ...input }: FieldProps): Markup {
  const note = error ?? hint
  const noteId = note ? `${input.name}-note` : undefined
  return (
    <div class="field">
      <label for={input.name}>{label}</label>
      <input id={input.name} aria-invalid={error ? 'true' : undefined} aria-describedby={noteId} {...input} />
      {note && (
        <small id={noteId} class={error ? 'error' : 'muted'}>
          {note}
        </small>
      )}
    </div>
  )
}

export function Notice({ tone, children }: PropsWithChildren<{ tone: 'good' | 'bad' }>): Markup {
  return (
    <p class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </p>
  )
}

export function Empty({ title, children }: PropsWithChildren<{ title: string }>): Markup {
  return (
    <div class="card empty">
      <h2>{title}</h2>
      <p class="muted">{children}</p>
    </div>
  )
}

interface ActionProps {
  principal: Principal
  needs: Permission
  href: string
}

/** A page's main button, shown only to those who may use it. */
export function Action({ principal, needs, href, children }: PropsWithChildren<ActionProps>): Markup | null {
  if (!principal.permissions.includes(needs)) return null
  return (
    <a class="button primary" href={href}>
      {children}
    </a>
  )
}

export function Pager({ path, after, next }: { path: string; after?: string; next: string | null }): Markup | null {
  if (!after && !next) return null
  return (
    <nav class="actions" aria-label="Pages">
      {after && (
        <a class="button" href={path}>
          First page
        </a>
      )}
      {next && (
        <a class="button" href={`${path}?after=${next}`}>
          Next page
        </a>
      )}
    </nav>
  )
}
