import * as z from 'zod'
import { Problem } from '../base/http/problem.ts'
import { JavaPattern } from '../formats/regex/java-pattern.ts'
import { boolean, duration, list, text } from '../formats/spring/values.ts'
import type { Incoming } from './incoming.ts'
import { bindSettings } from './settings.ts'
import { headerName } from './values.ts'

// A comma inside `:[8080,8081]` does not separate two patterns.
const originList = z.preprocess(
  (value) => (typeof value === 'string' ? (value.match(/(?:\[[^\]]*\]|[^,\s])+/g) ?? []) : value),
  z.array(text),
)

export const CorsSettings = z.object({
  allowedOrigins: originList.default([]),
  allowedOriginPatterns: originList.default([]),
  allowedMethods: list(headerName).default([]),
  allowedHeaders: list(headerName).default([]),
  exposedHeaders: list(headerName).default([]),
  allowCredentials: boolean.default(false),
  allowPrivateNetwork: boolean.default(false),
  /** A bare number is seconds here. */
  maxAge: text
    .transform((value) => (/^\d+$/.test(value) ? `${value}s` : value))
    .pipe(duration as z.ZodType<number, string>)
    .optional(),
})

const ANY = '*'

/** Origins that nobody would list. A policy that allows one has a wildcard for the whole site. */
const STRANGERS = ['https://stranger.invalid', 'http://stranger.invalid', 'https://any.stranger.invalid:8443', 'null']

/** One CORS configuration, as Spring applies it. */
export class CorsPolicy {
  /** It lets a page of any site send cookies and read the answer. */
  readonly trustsAnySite: boolean
  readonly #settings: z.infer<typeof CorsSettings>
  readonly #origins: Set<string>
  readonly #patterns: JavaPattern[]

  constructor(settings: Record<string, string>) {
    this.#settings = bindSettings(CorsSettings, settings, 'CORS: ')
    const { allowedOrigins, allowedOriginPatterns, allowCredentials } = this.#settings
    this.#origins = new Set(allowedOrigins.map(normalised))
    this.#patterns = allowedOriginPatterns.map(originPattern)
    this.trustsAnySite = allowCredentials && STRANGERS.some((origin) => this.#allows(origin))
  }

  /** The CORS headers for a request from another origin. Throws a Problem if it is not allowed. */
  headersFor(request: Incoming): Record<string, string> {
    const { allowedMethods, allowedHeaders, exposedHeaders, allowCredentials, allowPrivateNetwork, maxAge } =
      this.#settings
    const { headers, isPreflight } = request
    const origin = headers.get('origin') ?? ''
    const method = (isPreflight && headers.get('access-control-request-method')) || request.method
    const methods = allowedMethods.length > 0 ? allowedMethods.map((name) => name.toUpperCase()) : ['GET', 'HEAD']
    const asked =
      headers
        .get('access-control-request-headers')
        ?.toLowerCase()
        .match(/[^,\s]+/g) ?? []
    const granted = asked.filter((name) =>
      allowedHeaders.some((allowed) => allowed === ANY || allowed.toLowerCase() === name),
    )

    if (!this.#allows(origin)) throw refused('origin')
    if (!methods.includes(ANY) && !methods.includes(method)) throw refused('method')
    if (isPreflight && asked.length > 0 && granted.length === 0) throw refused('headers')

    const answer = {
      // A browser refuses `*` beside credentials, so Spring Boot before 2.4 named the origin.
      'allow-origin': this.#origins.has(ANY) && !allowCredentials ? ANY : origin,
      'allow-credentials': allowCredentials ? 'true' : '',
      'expose-headers': exposedHeaders.join(', '),
      ...(isPreflight && {
        'allow-methods': methods.includes(ANY) ? method : methods.join(','),
        'allow-headers': granted.join(', '),
        'allow-private-network':
          allowPrivateNetwork && headers.has('access-control-request-private-network') ? 'true' : '',
        'max-age': maxAge === undefined ? '' : `${Math.floor(maxAge / 1000)}`,
      }),
    }
    return Object.fromEntries(
      Object.entries(answer).flatMap(([name, value]) => (value ? [[`access-control-${name}`, value]] : [])),
    )
  }

  #allows(origin: string): boolean {
    const name = normalised(origin)
    return this.#origins.has(ANY) || this.#origins.has(name) || this.#patterns.some((pattern) => pattern.matches(name))
  }
}

/** The gateway's CORS headers replace the upstream's, because browsers refuse a header that is sent twice. */
export function applyCors(headers: Headers, cors: Record<string, string>): void {
  for (const name of [...headers.keys()]) {
    // Only the upstream knows which of its own headers a page needs to read.
    if (name.startsWith('access-control-') && name !== 'access-control-expose-headers') headers.delete(name)
  }
  for (const [name, value] of Object.entries(cors)) headers.set(name, value)
  const varied =
    headers
      .get('vary')
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? []
  for (const name of ['Origin', 'Access-Control-Request-Method', 'Access-Control-Request-Headers']) {
    if (!varied.includes(name.toLowerCase())) headers.append('vary', name)
  }
}

function normalised(origin: string): string {
  return origin.toLowerCase().replace(/\/$/, '')
}

/** `https://*.example.com:[8080,8081]`, where the ports may also be `[*]`. */
function originPattern(written: string): JavaPattern {
  const [, host = '', ports] = /^(.*?)(?::\[([\d,* ]+)\])?$/.exec(normalised(written)) ?? []
  const port = ports === undefined ? '' : ports === ANY ? '(?::\\d+)?' : `:(?:${ports.match(/\d+/g)?.join('|')})`
  return new JavaPattern(host.replace(/\W/g, (char) => (char === ANY ? '.*' : `\\${char}`)) + port)
}

function refused(what: string): Problem {
  return new Problem('cors_refused', `The CORS policy of this route does not allow the request's ${what}.`)
}
