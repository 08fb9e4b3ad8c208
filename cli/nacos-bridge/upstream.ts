import * as http from 'node:http'
import * as https from 'node:https'

/** The Breakwater behind the bridge. */
export class Upstream {
  readonly origin: string
  readonly #host: string
  readonly #client: typeof http | typeof https
  readonly #agent: http.Agent

  /** `host` is for a platform host that is reached under another address. */
  constructor(url: URL, host = url.host) {
    this.origin = url.origin
    this.#host = host
    this.#client = url.protocol === 'https:' ? https : http
    // workerd closes an idle connection after 5 s, and a request must not be on its way into one just then.
    this.#agent = new this.#client.Agent({ keepAlive: true, timeout: 2000 })
  }

  request(path: string, { headers, ...options }: RequestOptions): http.ClientRequest {
    return this.#client.request(this.origin, {
      ...options,
      path,
      agent: this.#agent,
      headers: { ...headers, host: this.#host },
    })
  }

  close(): void {
    this.#agent.destroy()
  }
}

interface RequestOptions {
  method?: string
  headers: http.OutgoingHttpHeaders
  signal?: AbortSignal
}
