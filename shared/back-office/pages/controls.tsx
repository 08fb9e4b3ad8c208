import type { Child, PropsWithChildren } from 'hono/jsx'
import type { JSX } from 'hono/jsx/jsx-runtime'
import { can } from '../../identity/grants.ts'
import type { Principal } from '../../identity/principal.ts'
import type { Markup } from './document.tsx'

interface Description {
  name: string
  label: string | undefined
  hint?: string
  error?: string
}

export function Labelled({ name, label, hint, error, children }: PropsWithChildren<Description>): Markup {
  return (
    <div class="field">
      {label && <label for={name}>{label}</label>}
      {children}
      {(error ?? hint) && (
        <small id={`${name}-note`} class={error ? 'error' : 'muted'}>
          {error ?? hint}
        </small>
      )}
    </div>
  )
}

export function Field({ label, hint, error, ...input }: JSX.IntrinsicElements['input'] & Description): Markup {
  const noteId = (error ?? hint) && `${input.name}-note`
  return (
    <Labelled name={input.name} label={label} hint={hint} error={error}>
      <input id={input.name} aria-invalid={error && 'true'} aria-describedby={noteId} {...input} />
    </Labelled>
  )
}

export type Tone = 'good' | 'warn' | 'bad' | 'plain' | 'info'

export function Notice({ tone, children }: PropsWithChildren<{ tone: Tone }>): Markup {
  return (
    <p class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </p>
  )
}

export function Badge({ tone, children }: PropsWithChildren<{ tone: Tone }>): Markup {
  return <span class={`badge ${tone}`}>{children}</span>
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
  /** A form's page. */
  href: string
  look?: 'primary' | 'danger-text' | 'link'
}

/** A button that leads to a form, shown only to those who may send that form. */
export function Action({ principal, href, look, children }: PropsWithChildren<ActionProps>): Markup | null {
  if (!can(principal, 'POST', href)) return null
  return (
    <a class={look === 'link' ? undefined : `button ${look ?? ''}`} href={href}>
      {children}
    </a>
  )
}

/** A link for those who may follow it, and plain text for the rest. */
export function LinkIfGranted({
  principal,
  href,
  children,
}: PropsWithChildren<{ principal: Principal; href: string }>): Markup {
  return can(principal, 'GET', href) ? <a href={href}>{children}</a> : <span>{children}</span>
}

export function Section({ title, actions, children }: PropsWithChildren<{ title: string; actions?: Child }>): Markup {
  return (
    <section class="stack tight">
      <div class="heading">
        <h2>{title}</h2>
        <div class="actions">{actions}</div>
      </div>
      {children}
    </section>
  )
}

/** Labelled values. Those that are empty are left out. */
export function Facts({ facts }: { facts: Record<string, Child> }): Markup {
  return (
    <dl class="card padded facts">
      {Object.entries(facts)
        .filter(([, value]) => value !== null && value !== undefined && value !== '' && value !== false)
        .map(([label, value]) => (
          <div>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  )
}

/** The few figures that a page is about. */
export function Tiles({ tiles }: { tiles: Record<string, Child> }): Markup {
  return (
    <dl class="tiles">
      {Object.entries(tiles).map(([label, value]) => (
        <div class="card">
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}
