import type { Principal } from '../identity/principal.ts'
import type { SegmentPattern, Variables } from '../regex/segment-pattern.ts'
import type { Incoming } from './incoming.ts'
import type { Route } from './route.ts'
import type { Target } from './target.ts'

/** The request as it will go upstream. Filters change it in place. */
export interface Outgoing {
  target: Target
  /** Percent-encoded. */
  path: string
  /** With its `?`, or empty. */
  search: string
  headers: Headers
  body: ReadableStream<Uint8Array> | Uint8Array | null
}

/** What a filter may ask of the gateway. */
export interface GatewayServices {
  /** The caller. Throws a Problem that says why there is none. */
  authenticate(): Principal
  /** A redirect to the sign-in page, which leads back to this request. */
  signIn(): Response
}

/** One request on its way through one route. */
export interface Exchange {
  readonly request: Incoming
  readonly route: Route
  /** What the route's Path and Host patterns captured. */
  readonly variables: Variables
  /** The caller, if the request carries a valid credential of ours. */
  readonly principal: Principal | undefined
  /** The caller's name for authority rules: its OAuth client, or `anonymous`. */
  readonly origin: string
  readonly outgoing: Outgoing
  /** What the upstream last did, whatever filters have made of it since. Unset until it has been called. */
  readonly upstream: { result?: number | 'unreachable' | 'timeout' }
  readonly gateway: GatewayServices
}

/** Its response's headers can be changed. */
export type Next = (exchange: Exchange) => Promise<Response>

/** Changes `exchange.outgoing` before it calls `next` and the response after, or answers by itself. */
export type Filter = (exchange: Exchange, next: Next) => Promise<Response>

export interface Predicate {
  (request: Incoming, variables: Variables): boolean
  /** Set if only requests that match one of these can pass, which lets the route table skip the route for others. */
  paths?: SegmentPattern[]
}
