import { segmentsOf } from '../base/http/paths.ts'
import { bearerToken } from '../identity/secrets.ts'

/** A request as the client sent it, with the parts that predicates look at worked out once. */
export class Incoming {
  readonly raw: Request
  readonly method: string
  readonly headers: Headers
  readonly origin: string
  /** Still percent-encoded. */
  readonly path: string
  /** With its `?`, or empty. */
  readonly search: string
  /** Decoded, and without `;matrix` parts. */
  readonly segments: string[]
  readonly now: number
  #query: Map<string, (string | null)[]> | undefined
  #draws: Map<string, number> | undefined
  #id: string | undefined
  #fields: Map<string, string> | undefined
  #signal: AbortSignal | undefined
  #host: string | undefined
  #bearer: { token: string | undefined } | undefined

  constructor(raw: Request, now: number, path?: string) {
    const { url } = raw
    // Cut by hand, because URL would re-encode some characters.
    const pathAt = url.indexOf('/', url.indexOf('//') + 2)
    const mark = url.indexOf('?', pathAt)
    const searchAt = mark === -1 ? url.length : mark
    this.raw = raw
    this.method = raw.method
    this.headers = raw.headers
    this.origin = url.slice(0, pathAt)
    this.path = path ?? url.slice(pathAt, searchAt)
    this.search = url.slice(searchAt)
    this.segments = segmentsOf(this.path)
    this.now = now
  }

  /** The same request at another path. */
  withPath(path: string): Incoming {
    const moved = new Incoming(this.raw, this.now, path)
    this.#draws ??= new Map()
    moved.#draws = this.#draws
    moved.#id = this.id
    moved.#fields = this.#fields
    return moved
  }

  /** The headers by their names in lower case, read in one call: each call on `headers` crosses into the runtime. */
  get fields(): ReadonlyMap<string, string> {
    if (this.#fields) return this.#fields
    const fields = new Map<string, string>()
    this.headers.forEach((value, name) => void fields.set(name, value))
    this.#fields = fields
    return fields
  }

  /** By its name in lower case. */
  header(name: string): string | undefined {
    return this.fields.get(name)
  }

  /** Aborted when the client hangs up. */
  get signal(): AbortSignal {
    this.#signal ??= this.raw.signal
    return this.#signal
  }

  /** The client's own `X-Request-Id` if it is a plain one, so that its logs and ours can be joined. */
  get id(): string {
    if (this.#id) return this.#id
    const own = this.header('x-request-id')
    this.#id = own && /^[\w.:-]{1,64}$/.test(own) ? own : crypto.randomUUID()
    return this.#id
  }

  get bearer(): string | undefined {
    this.#bearer ??= { token: bearerToken(this.header('authorization')) }
    return this.#bearer.token
  }

  get isCrossOrigin(): boolean {
    return (this.header('origin') ?? this.origin) !== this.origin
  }

  get isPreflight(): boolean {
    return this.method === 'OPTIONS' && this.headers.has('origin') && this.headers.has('access-control-request-method')
  }

  /** For a preflight, the method of the request that it asks about. */
  get intendedMethod(): string {
    return (this.isPreflight && this.headers.get('access-control-request-method')) || this.method
  }

  get isWebSocket(): boolean {
    return this.header('upgrade')?.toLowerCase() === 'websocket'
  }

  get scheme(): string {
    return this.origin.startsWith('https:') ? 'https' : 'http'
  }

  /** With its port, if the client gave one. */
  get host(): string {
    this.#host ??= (this.header('host') ?? this.origin.slice(this.scheme.length + 3)).toLowerCase()
    return this.#host
  }

  /** Cloudflare sets this header, whatever the client sends. Only a local run lacks it, and that serves loopback. */
  get clientIp(): string {
    return this.header('cf-connecting-ip') ?? '127.0.0.1'
  }

  /** A parameter's decoded values. One without `=` is null. */
  query(name: string): (string | null)[] {
    if (!this.#query) {
      this.#query = new Map()
      for (const pair of this.search.slice(1).split('&')) {
        for (const [key, value] of new URLSearchParams(`&${pair}`)) {
          const values = this.#query.get(key) ?? []
          values.push(pair.includes('=') ? value : null)
          this.#query.set(key, values)
        }
      }
    }
    return this.#query.get(name) ?? []
  }

  /** A random number from 0 up to 1 that is the same each time this request is asked for it under `name`. */
  draw(name: string): number {
    this.#draws ??= new Map()
    const drawn = this.#draws.get(name) ?? Math.random()
    this.#draws.set(name, drawn)
    return drawn
  }
}
