import type { Outgoing, Route } from '#shared/routing/exchange.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { cleanRequestHeaders } from './headers.ts'

/** A client's request on its way upstream. Its headers are copied for the filters only if one of them asks. */
export class OutgoingRequest implements Outgoing {
  target: Outgoing['target']
  path: string
  search: string
  body: Outgoing['body']
  preserveHost?: boolean
  ownHeaders?: Record<string, string>
  readonly #request: Incoming
  readonly #route: Route
  readonly #chosenTokenDigests: Set<string>
  #headers: Headers | undefined

  constructor(request: Incoming, route: Route, chosenTokenDigests: Set<string>) {
    this.target = route.target
    this.path = request.path
    this.search = request.search
    this.body = request.header('content-length') === '0' ? null : request.raw.body
    this.#request = request
    this.#route = route
    this.#chosenTokenDigests = chosenTokenDigests
  }

  get isUntouched(): boolean {
    return !this.#headers
  }

  get headers(): Headers {
    this.#headers ??= this.cleanCopy()
    return this.#headers
  }

  set headers(headers: Headers) {
    this.#headers = headers
  }

  cleanCopy(): Headers {
    return cleanRequestHeaders(this.#request, this.#route.settings, this.#chosenTokenDigests)
  }
}
