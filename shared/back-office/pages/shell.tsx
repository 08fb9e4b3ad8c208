import type { Context } from 'hono'
import type { Child, PropsWithChildren } from 'hono/jsx'
import { ACCOUNT_PATH } from '../../contracts/directory.ts'
import { GATEWAY_SIGN_OUT_PATH } from '../../contracts/identity.ts'
import type { Menu, Principal } from '../../identity/principal.ts'
import { Brand, Document, type Markup, type PageOptions, renderPage } from './document.tsx'
import { Icon } from './icons.tsx'

export interface Frame extends PageOptions {
  title: string
  /** Beside the title. */
  badge?: Child
  /** The list that this page belongs to. */
  back?: { label: string; href: string }
  actions?: Child
}

/** A page in the frame that all of them share, whichever worker serves it. */
export function shellPage<E extends { Variables: { principal: Principal } }>(
  c: Context<E>,
  frame: Frame,
  content: Child,
): Promise<Response> {
  return shellPageFor(c.get('principal'), c.req.path, frame, content)
}

export function shellPageFor(principal: Principal, path: string, frame: Frame, content: Child): Promise<Response> {
  return renderPage(
    <Shell {...frame} principal={principal} path={path}>
      {content}
    </Shell>,
    frame,
  )
}

function Shell({
  principal,
  path,
  title,
  badge,
  back,
  actions,
  children,
}: PropsWithChildren<Frame & { principal: Principal; path: string }>): Markup {
  return (
    <Document title={title}>
      <a class="skip" href="#page">
        Skip to the content
      </a>
      <div class="shell">
        <header class="topbar">
          <Brand />
          <button type="button" class="button" popovertarget="menu">
            Menu
          </button>
        </header>
        <aside id="menu" class="sidebar" popover="auto">
          <Brand />
          <Navigation menu={principal.menu ?? []} path={path} />
          <div class="account">
            <a href={ACCOUNT_PATH}>
              <strong>{principal.name}</strong>
              <small>{principal.merchant?.name ?? 'Platform'}</small>
            </a>
            <SignOut />
          </div>
        </aside>
        <main id="page" class="stack">
          <div class="heading">
            <div>
              {back && (
                <a class="back" href={back.href}>
                  {back.label}
                </a>
              )}
              <div class="actions">
                <h1>{title}</h1>
                {badge}
              </div>
            </div>
            <div class="actions">{actions}</div>
          </div>
          {children}
        </main>
      </div>
    </Document>
  )
}

function Navigation({ menu, path }: { menu: Menu; path: string }): Markup {
  const hrefs = menu.flatMap(({ modules }) => modules.flatMap(({ items }) => items.map(({ href }) => href)))
  const [current] = hrefs.filter((href) => `${path}/`.startsWith(`${href}/`)).sort((a, b) => b.length - a.length)
  return (
    <nav aria-label="Menu">
      {menu.map(({ name, link, modules }) => (
        <div>
          <p class="category">{link ? <a href={link}>{name}</a> : name}</p>
          {modules.map(({ name, icon, items }) => (
            <div class="module">
              <p>
                <Icon name={icon} />
                {name}
              </p>
              <ul aria-label={name}>
                {items.map(({ name, href }) => (
                  <li>
                    <a href={href} aria-current={href === current ? 'page' : undefined}>
                      {name}
                    </a>
                  </li>
                ))}
              </ul>
            </div>
          ))}
        </div>
      ))}
    </nav>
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
