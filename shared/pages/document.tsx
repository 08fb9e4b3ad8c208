import { createHash } from 'node:crypto'
import { raw } from 'hono/html'
import type { PropsWithChildren } from 'hono/jsx'
import type { JSX } from 'hono/jsx/jsx-runtime'
import styles from './kit.css'

export type Markup = JSX.Element

const WAVES = 'M6 13c3-3 5-3 7 0s4 3 6 0 4-3 7 0M6 20c3-3 5-3 7 0s4 3 6 0 4-3 7 0'
const ICON = `data:image/svg+xml,${encodeURIComponent(
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="#0b6477"/><path d="${WAVES}" fill="none" stroke="#fff" stroke-width="2.4" stroke-linecap="round"/></svg>`,
)}`

// No form-action: browsers apply it to the redirect that takes a signed-in user back to their application.
const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    "default-src 'none'",
    `style-src 'sha256-${createHash('sha256').update(styles).digest('base64')}'`,
    "img-src 'self' data:",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'cache-control': 'no-store',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
}

export async function renderPage(
  page: Markup,
  { status = 200, headers }: { status?: number; headers?: Record<string, string> } = {},
): Promise<Response> {
  return new Response(`<!doctype html>${await page}`, { status, headers: { ...PAGE_HEADERS, ...headers } })
}

export function Document({ title, children }: PropsWithChildren<{ title: string }>): Markup {
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${title} · Breakwater`}</title>
        <link rel="icon" href={ICON} />
        <style>{raw(styles)}</style>
      </head>
      <body>{children}</body>
    </html>
  )
}

export function Brand(): Markup {
  return (
    <span class="brand">
      <img src={ICON} alt="" width="28" height="28" />
      Breakwater
    </span>
  )
}

/** One card in the middle of the window, for sign-in and errors. */
export function CardPage({ title, lead, children }: PropsWithChildren<{ title: string; lead: string }>): Markup {
  return (
    <Document title={title}>
      <main class="solo">
        <Brand />
        <div class="card padded stack">
          <hgroup>
            <h1>{title}</h1>
            <p class="muted">{lead}</p>
          </hgroup>
          {children}
        </div>
      </main>
    </Document>
  )
}
