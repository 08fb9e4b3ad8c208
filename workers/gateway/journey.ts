import { env } from 'cloudflare:workers'
import type { Block, Entry } from '#shared/guard/client/entry.ts'
import { answerBlock } from '#shared/guard/http/block-response.ts'
import { claimedOrigin } from '#shared/guard/http/origin.ts'
import type { Step } from '#shared/guard/plan/call.ts'
import { asProblem, dependingOn } from '#shared/http/failure.ts'
import { Problem } from '#shared/http/problem.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { applyCors } from '#shared/routing/cors.ts'
import type { Exchange, GatewayServices, Outgoing, TokenType } from '#shared/routing/exchange.ts'
import { EXTENSIONS } from '#shared/routing/extensions.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Match } from '#shared/routing/table.ts'
import { IN_URL } from '#shared/routing/template.ts'
import { currentConfig, type GatewayConfig, loadConfig } from './config.ts'
import { callOf } from './guard/filter.ts'
import { guard } from './guard/guard.ts'
import { platformOrigin } from './hosts.ts'
import { ANONYMOUS, type Caller, identify, relayToken } from './identity/credentials.ts'
import { beginSignIn } from './identity/sign-in.ts'
import { matchRoute } from './matching.ts'
import { sendToTarget } from './proxy/balance.ts'
import { Draft } from './proxy/draft.ts'

const MAX_FORWARDS = 3

/** One request from matching to response. Filters know it as `exchange.gateway`. */
export class Journey implements GatewayServices {
  readonly isRehearsal: boolean = false
  routeId: string | undefined
  bindingCalls = 0
  readonly #request: Incoming
  #config: GatewayConfig | undefined
  #caller: Caller = ANONYMOUS

  constructor(request: Incoming) {
    this.#request = request
  }

  async run(): Promise<Response> {
    const request = this.#request
    const config = currentConfig(request.now) ?? (await loadConfig())
    this.#config = config
    const table = config.tableFor(request)
    const match = matchRoute(request, table)
    this.routeId = match?.route.id

    // A preflight lacks the headers that its route may be chosen by.
    const owner = match?.route ?? (request.isPreflight ? table.matchPath(request) : undefined)
    const policy = owner?.cors.find(({ path }) => !path || path.match(request.segments))?.policy
    const cors = policy && (request.isCrossOrigin ? policy.headersFor(request) : {})

    let response: Response
    try {
      if (cors && request.isPreflight) response = new Response()
      else if (!match) throw new Problem('no_route', 'No route matches this request.')
      else {
        const caller = identify(request)
        this.#caller = caller instanceof Promise ? await caller : caller
        response = await this.#follow(request, match, new Draft(request, match.route, config.chosenTokenDigests))
      }
    } catch (error) {
      // Here, and not further out, so that a page can read the gateway's own errors too.
      response = asProblem(error).toResponse()
    }
    if (cors) applyCors(response.headers, cors)
    if (!response.headers.has('x-request-id')) response.headers.set('x-request-id', request.id)
    return response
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
    return this.#follow(request, match, { target: match.route.target, path, search, headers, body }, { times, cause })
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
    exchange.upstream.result = response.status
    return response
  }

  protected sendUpstream(exchange: Exchange): Promise<Response> {
    return sendToTarget(exchange)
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
    const entry = await guard.enterWith({ ...callOf(exchange, resource, false), count }, [step])
    if (entry.pass) entry.abandonOn(this.#request.raw.signal)
    return entry
  }

  refuse({ route }: Exchange, block: Block): Promise<Response> {
    return answerBlock({ request: this.#request.raw, block, route: route.id }, guard.settings, EXTENSIONS.blockHandler)
  }

  get #issuer(): string {
    return `${platformOrigin(this.#request)}/sso`
  }
}
