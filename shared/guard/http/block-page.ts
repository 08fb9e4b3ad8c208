import { nodeCrypto } from '../../base/runtime/node-crypto.ts'

// Written by hand, because the gateway's bundle does not carry the page kit. No caller's text goes into it.

const STYLE = `:root{color-scheme:light dark}
body{display:grid;place-content:center;min-height:90dvh;margin:0;padding:1rem;box-sizing:border-box;
background:light-dark(#f4f6f7,#0f1619);color:light-dark(#14232a,#e6eef1);font:1rem/1.5 Inter,system-ui,sans-serif}
main{max-width:24rem;padding:2rem;border:1px solid light-dark(#dde3e6,#2a383f);border-radius:.75rem;
background:light-dark(#fff,#172126)}
h1{margin:0;font-size:1.5rem;line-height:1.25;letter-spacing:-.02em}
p{margin:.5rem 0 0;color:light-dark(#566872,#9bafb8)}`

let policy: string | undefined

const TEXTS: Record<number, [title: string, cause: string]> = {
  403: ['Access is not allowed', 'This page is not open to the application you are using.'],
  429: ['Too many requests', 'More requests are arriving than this page can take.'],
  503: ['Temporarily unavailable', 'The service behind this page is overloaded or recovering.'],
}

export function blockPage(status: number, headers: Record<string, string>): Response {
  const [title, cause] = TEXTS[status] ?? TEXTS[429] ?? []
  const seconds = Number(headers['retry-after'])
  const advice = seconds ? ` Try again in ${inWords(seconds)}.` : ''
  const page =
    '<!doctype html><html lang="en"><meta charset="utf-8">' +
    `<meta name="viewport" content="width=device-width, initial-scale=1"><title>${title}</title>` +
    `<style>${STYLE}</style><main><h1>${title}</h1><p>${cause}${advice}</p></main></html>`
  policy ??= `default-src 'none'; style-src 'sha256-${nodeCrypto().createHash('sha256').update(STYLE).digest('base64')}'`
  return new Response(page, {
    status,
    headers: { ...headers, 'content-type': 'text/html; charset=utf-8', 'content-security-policy': policy },
  })
}

function inWords(seconds: number): string {
  if (seconds <= 2) return 'a moment'
  if (seconds <= 90) return `${seconds} seconds`
  return seconds <= 5400 ? `${Math.ceil(seconds / 60)} minutes` : `${Math.ceil(seconds / 3600)} hours`
}
