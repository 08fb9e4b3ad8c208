import type { Child, PropsWithChildren } from 'hono/jsx'
import { GATEWAY_SIGN_OUT_PATH } from '../contracts/identity.ts'
import type { Permission, Principal } from '../identity/principal.ts'
import { Brand, Document, type Markup } from './document.tsx'

const MENU = [
  { label: 'Products', href: '/shop/products', permission: 'product:read' },
  { label: 'Orders', href: '/shop/orders', permission: 'order:read' },
] as const satisfies { label: string; href: string; permission: Permission }[]

interface ShellProps {
  principal: Principal
  section: (typeof MENU)[number]['label']
  title: string
  actions?: Child
}

/** The frame of every back-office page, whichever worker serves it. */
export function Shell({ principal, section, title, actions, children }: PropsWithChildren<ShellProps>): Markup {
  return (
    <Document title={title}>
      <div class="shell">
        <header class="sidebar">
          <Brand />
          <nav aria-label="Back office">
            {MENU.filter(({ permission }) => principal.permissions.includes(permission)).map(({ label, href }) => (
              <a href={href} aria-current={label === section ? 'page' : undefined}>
                {label}
              </a>
            ))}
          </nav>
          <div class="account">
            <p>
              <strong>{principal.merchant?.name}</strong>
              <span class="muted">{principal.name}</span>
            </p>
            <SignOut />
          </div>
        </header>
        <main class="stack">
          <div class="heading">
            <h1>{title}</h1>
            <div class="actions">{actions}</div>
          </div>
          {children}
        </main>
      </div>
    </Document>
  )
}

export function SignOut(): Markup {
  return (
    <form method="post" action={GATEWAY_SIGN_OUT_PATH}>
      <button type="submit" class="button">
        Sign out
      </button>
    </form>
  )
}
