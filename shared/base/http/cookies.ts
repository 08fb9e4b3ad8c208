const OWN_COOKIE = /^[\s=]*(__Host-|__Secure-)?breakwater_/i

export function* cookiesOf(header: string | null): Generator<[name: string, value: string]> {
  for (const pair of header?.split(';') ?? []) {
    const split = pair.indexOf('=')
    if (split > 0) yield [pair.slice(0, split).trim(), pair.slice(split + 1).trim()]
  }
}

export function cookieValue(header: string | null, name: string): string | undefined {
  for (const [candidate, value] of cookiesOf(header)) if (candidate === name) return value
  return undefined
}

/** True for a `name=value` pair or `Set-Cookie` line of ours. A leading `=` counts: browsers drop it. */
export function isOwnCookie(text: string): boolean {
  return OWN_COOKIE.test(text)
}

/** One of Breakwater's own cookies. Over HTTPS the `__Host-` prefix keeps sibling subdomains from planting it. */
export class OwnCookie {
  readonly #name: string
  readonly #attributes: string

  constructor(purpose: string, origin: string) {
    const secure = origin.startsWith('https:')
    this.#name = `${secure ? '__Host-' : ''}breakwater_${purpose}`
    this.#attributes = `Path=/; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`
  }

  read(headers: Headers): string | undefined {
    return cookieValue(headers.get('cookie'), this.#name)
  }

  /** A `Set-Cookie` line. `value` must already be safe in a cookie. */
  set(value: string, maxAgeSeconds?: number): string {
    const maxAge = maxAgeSeconds === undefined ? '' : `; Max-Age=${maxAgeSeconds}`
    return `${this.#name}=${value}; ${this.#attributes}${maxAge}`
  }

  clear(): string {
    return this.set('', 0)
  }
}
