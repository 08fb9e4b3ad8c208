import { env } from 'cloudflare:workers'
import { dependingOn } from '#shared/base/http/failure.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { realStatusOf } from '#shared/base/http/unusual-status.ts'
import type { Block, Entry } from '#shared/guard/client/entry.ts'
import { answerBlock } from '#shared/guard/http/block-response.ts'
import { claimedOrigin } from '#shared/guard/http/origin.ts'
import type { Step } from '#shared/guard/plan/call.ts'
import type { Principal } from '#shared/identity/principal.ts'
import {
  type Exchange,
  editable,
  type GatewayServices,
  type Outgoing,
  type TokenType,
  type UpstreamCache,
} from '#shared/routing/exchange.ts'
import { EXTENSIONS } from '#shared/routing/extensions.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Match } from '#shared/routing/table.ts'
import { IN_URL } from '#shared/routing/template.ts'
import { currentConfig, type GatewayConfig, loadConfig } from './config.ts'
import { underCors } from './cors.ts'
import { callOf, entranceOf } from './guard/filter.ts'
import { guard } from './guard/guard.ts'
import { platformOrigin } from './hosts.ts'
import { ANONYMOUS, type Caller, identify, relayToken } from './identity/credentials.ts'
import { beginSignIn } from './identity/sign-in.ts'
import { matchRoute } from './matching.ts'
import { preview, sendToTarget } from './proxy/balance.ts'
import { OutgoingRequest } from './proxy/outgoing-request.ts'

const MAX_FORWARDS = 3

/** One request from matching to response. Filters know it as `exchange.gateway`. */
export class RequestPipeline implements GatewayServices {
  readonly isRehearsal: boolean = false
  routeId: string | undefined
  bindingCalls = 0
  readonly #request: Incoming
  #config: GatewayConfig | undefined
  #caller: Caller = ANONYMOUS
  /** What filters have entered in the guard. */
  #entries: Entry[] | undefined

  constructor(request: Incoming) {
    this.#request = request
  }

  /** It may throw as well as reject: a warm request makes no promise here, as each one costs it time. */
  run(): Promise<Response> {
    const config = currentConfig(this.#request.now)
    return config ? this.#runWith(config) : loadConfig().then((loaded) => this.#runWith(loaded))
  }

  #runWith(config: GatewayConfig): Promise<Response> {
    const request = this.#request
    this.#config = config
    const table = config.tableFor(request)
    const match = matchRoute(request, table)
    this.routeId = match?.route.id

    // A preflight lacks the headers that its route may be chosen by.
    const owner = match?.route ?? (request.isPreflight ? table.matchPath(request) : undefined)
    const policy = owner?.cors.find(({ path }) => !path || path.match(request.segments))?.policy
    return policy ? underCors(policy, request, () => this.#serve(config, match)) : this.#serve(config, match)
  }

  #serve({ chosenTokenDigests }: GatewayConfig, match: Match | undefined): Promise<Response> {
    if (!match) throw new Problem('no_route', 'No route matches this request.')
    const draft = new OutgoingRequest(this.#request, match.route, chosenTokenDigests)
    const caller = identify(this.#request)
    return caller instanceof Promise
      ? caller.then((known) => this.#followAs(known, match, draft))
      : this.#followAs(caller, match, draft)
  }

  #followAs(caller: Caller, match: Match, draft: OutgoingRequest): Promise<Response> {
    this.#caller = caller
    return this.#follow(this.#request, match, draft)
  }

  #follow(
    request: Incoming,
    { route, variables }: Match,
    outgoing: Outgoing,
    forwarded?: Exchange['forwarded'],
  ): Promise<Response> {
    if (route.isBroken || !this.#config)
      throw new Problem('broken_route', `The route ${route.id} uses something that this gateway lacks.`)
    const { principal } = this.#caller
    return this.#config.chainOf(route)({
      request,
      route,
      variables,
      principal,
      origin: principal?.clientId ?? claimedOrigin(request.headers, guard.settings),
      outgoing,
      upstream: {},
      forwarded,
      gateway: this,
    })
  }

  async forward({ outgoing, forwarded }: Exchange, address: string, cause?: Problem): Promise<Response> {
    const [path = '/', search = outgoing.search] = address.split(/(\?.*)/)
    const request = this.#request.withPath(path)
    const times = (forwarded?.times ?? 0) + 1
    const match =
      this.#config && times <= MAX_FORWARDS ? matchRoute(request, this.#config.tableFor(request)) : undefined
    // A fallback that leads nowhere must not hide the failure that called for it.
    if (!match && cause) throw cause
    if (!match && times > MAX_FORWARDS)
      throw new Problem('forward_loop', `The request was forwarded more than ${MAX_FORWARDS} times.`)
    if (!match) throw new Problem('no_route', 'No route matches the path that this request was forwarded to.')
    const { headers, body } = outgoing
    // What a fallback says while the upstream is down must not be kept as the upstream's answer.
    const cache = cause ? undefined : outgoing.cache
    const sent = { target: match.route.target, path, search, headers, body, cache }
    return editable(await this.#follow(request, match, sent, { times, cause }))
  }

  send(exchange: Exchange): Promise<Response> {
    const { target } = exchange.outgoing
    if (target.kind === 'none') return Promise.resolve(new Response())
    return target.kind === 'forward' ? this.#sendOn(exchange, target.path) : this.sendUpstream(exchange)
  }

  async #sendOn(exchange: Exchange, template: string): Promise<Response> {
    const address = template.replace(/\{([^{}]+)\}/g, (all, name: string) => {
      const value = exchange.variables.get(name)
      return value === undefined ? all : IN_URL.variable(value, value.startsWith('/'))
    })
    const response = await this.forward(exchange, address.replace(/\/\/+/g, '/'), exchange.forwarded?.cause)
    exchange.upstream.result = realStatusOf(response)
    return response
  }

  protected sendUpstream(exchange: Exchange): Promise<Response> {
    const { cache } = exchange.outgoing
    return cache ? this.#sendThrough(cache, exchange) : sendToTarget(exchange)
  }

  async #sendThrough(cache: UpstreamCache, exchange: Exchange): Promise<Response> {
    const response = await cache.answer(exchange, preview(exchange), sendToTarget)
    // An answer from the cache says nothing of the upstream's health, so no breaker may count it.
    if (exchange.upstream.result === undefined) for (const entry of this.#entries ?? []) entry.settle('abandoned')
    return response
  }

  authenticate(): Principal {
    if (!this.#caller.principal) throw this.#caller.refusal()
    return this.#caller.principal
  }

  signIn(): Promise<Response> {
    return beginSignIn(this.#request)
  }

  accessToken(): Promise<string | undefined> {
    return relayToken(this.#caller, this.#issuer)
  }

  sign(type: TokenType, claims: Record<string, unknown>, lifetimeSec: number): Promise<string> {
    return dependingOn('sso', () =>
      env.IDENTITY.sign(type, JSON.stringify({ ...claims, iss: this.#issuer }), lifetimeSec),
    )
  }

  async enter(exchange: Exchange, resource: string, step: Step, count = 1): Promise<Entry | Block> {
    const call = callOf(exchange, resource, entranceOf(exchange.route), false)
    const entry = await guard.enterWith({ ...call, count }, [step])
    if (!entry.pass) return entry
    entry.abandonOn(this.#request.signal)
    this.#entries = [...(this.#entries ?? []), entry]
    return entry
  }

  refuse({ route }: Exchange, block: Block): Promise<Response> {
    return answerBlock({ request: this.#request.raw, block, route: route.id }, guard.settings, EXTENSIONS.blockHandler)
  }

  get #issuer(): string {
    return `${platformOrigin(this.#request)}/sso`
  }
}
