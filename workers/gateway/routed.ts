import { claimedOrigin } from '#shared/guard/http/origin.ts'
import { Problem } from '#shared/http/problem.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { currentConfig, loadConfig } from './config.ts'
import { guard } from './guard/guard.ts'
import { identify } from './identity/credentials.ts'
import { beginSignIn } from './identity/sign-in.ts'
import { outgoingHeaders } from './proxy/headers.ts'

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
    origin: caller.principal?.clientId ?? claimedOrigin(request.headers, guard.settings),
    upstream: {},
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
  return config.chainOf(route)(exchange)
}
