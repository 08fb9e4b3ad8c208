import type { Entry } from '#shared/guard/client/entry.ts'
import type { MeteredCall } from '#shared/guard/client/guard-client.ts'
import type { Outcome } from '#shared/guard/engine/check.ts'
import { untilSent } from '#shared/guard/http/until-sent.ts'
import { Traffic } from '#shared/guard/metrics/series.ts'
import type { ApiGroups } from '#shared/guard/plan/api-groups.ts'
import type { RequestFacts } from '#shared/guard/plan/call.ts'
import { cookieValue } from '#shared/http/cookies.ts'
import type { Exchange, Filter } from '#shared/routing/exchange.ts'
import { guard } from './guard.ts'

/** Enters the route, and then each API group that the path is in. */
export function guardFilter(apiGroups: ApiGroups): Filter {
  return async (exchange, next) => {
    if (exchange.gateway.isRehearsal) return next(exchange)
    const { request, route } = exchange
    const entries: Entry[] = []
    const exit = (result: Outcome['result']): void => {
      for (const entry of entries) entry.exit(result)
    }

    for (const resource of [route.id, ...apiGroups.matching(request.segments)]) {
      // System rules count the request once, however many groups and routes it passes through.
      const entry = await guard.enter(callOf(exchange, resource, entries.length === 0 && !exchange.forwarded))
      if (!entry.pass) {
        exit('abandoned')
        return exchange.gateway.refuse(exchange, entry)
      }
      entry.abandonOn(request.raw.signal)
      entries.push(entry)
    }

    let response: Response
    try {
      response = await next(exchange)
    } catch (error) {
      exit(resultOf(exchange))
      throw error
    }
    // Breakers judge by the status line, but a call is in flight until its body has been sent.
    for (const entry of entries) entry.settle(resultOf(exchange))
    if (entries.some((entry) => entry.isHeld)) return untilSent(response, () => exit('ok'))
    exit('ok')
    return response
  }
}

export function callOf(exchange: Exchange, resource: string, inbound: boolean): MeteredCall {
  return {
    resource,
    origin: exchange.origin,
    // Sentinel's name for it, so that chain rules written for its gateway adapter apply.
    entrance: `sentinel_gateway_context$$route$$${exchange.route.id}`,
    inbound,
    count: 1,
    traffic: Traffic.gateway,
    request: new GatewayFacts(exchange),
  }
}

function resultOf({ upstream: { result } }: Exchange): Outcome['result'] {
  // A filter answered by itself, which says nothing of the upstream.
  if (result === undefined) return 'abandoned'
  const { errors } = guard.settings
  const isError =
    errors.includes(`${result}`) || (typeof result === 'number' && errors.includes(`${Math.floor(result / 100)}xx`))
  return isError ? 'error' : 'ok'
}

class GatewayFacts implements RequestFacts {
  readonly #exchange: Exchange

  constructor(exchange: Exchange) {
    this.#exchange = exchange
  }

  get ip(): string {
    return this.#exchange.request.clientIp
  }

  get host(): string {
    return this.#exchange.request.host
  }

  get user(): string | undefined {
    return this.#exchange.principal?.id
  }

  get merchant(): string | undefined {
    return this.#exchange.principal?.merchant?.id
  }

  get client(): string | undefined {
    return this.#exchange.principal?.clientId
  }

  header(name: string): string | undefined {
    return this.#exchange.request.headers.get(name) ?? undefined
  }

  query(name: string): string | undefined {
    return this.#exchange.request.query(name)[0] ?? undefined
  }

  cookie(name: string): string | undefined {
    return cookieValue(this.#exchange.request.headers.get('cookie'), name)
  }
}
