import { Problem } from '#shared/http/problem.ts'
import type { Exchange, Next } from '#shared/routing/exchange.ts'
import { ORDER } from '#shared/routing/factory.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { Route } from '#shared/routing/route.ts'
import { currentConfig, loadConfig } from './config.ts'
import { guardFilter } from './guard/filter.ts'
import { identify } from './identity/credentials.ts'
import { beginSignIn } from './identity/sign-in.ts'
import { forward } from './proxy/forward.ts'
import { outgoingHeaders } from './proxy/headers.ts'

const chains = new WeakMap<Route, Next>()

export async function serveRouted(request: Incoming): Promise<Response> {
  const config = currentConfig(request.now) ?? (await loadConfig())
  const match = config.table.match(request)
  if (!match) throw new Problem('no_route', 'No route matches this request.')
  const { route, variables } = match
  if (route.isBroken) throw new Problem('broken_route', `The route ${route.id} uses something that this gateway lacks.`)

  const caller = await identify(request)
  const exchange: Exchange = {
    request,
    route,
    variables,
    principal: caller.principal,
    outgoing: {
      target: route.target,
      path: request.path,
      search: request.search,
      headers: outgoingHeaders(request, config.chosenTokenDigests),
      body: request.raw.body,
    },
    gateway: {
      authenticate() {
        if (!caller.principal) throw caller.refusal()
        return caller.principal
      },
      signIn: () => beginSignIn(request),
    },
  }
  return chainOf(route)(exchange)
}

function chainOf(route: Route): Next {
  const known = chains.get(route)
  if (known) return known
  const chain = [{ order: ORDER.guard, filter: guardFilter }, ...route.filters]
    .sort((a, b) => a.order - b.order)
    .reduceRight<Next>(
      (next, { filter }) =>
        (exchange) =>
          filter(exchange, next),
      forward,
    )
  chains.set(route, chain)
  return chain
}
