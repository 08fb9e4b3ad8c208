import { waitUntil } from 'cloudflare:workers'
import type { EarlyAnswers } from '#shared/guard/client/early-answers.ts'
import { claimedOrigin } from '#shared/guard/http/origin.ts'
import type { Exchange, GatewayServices } from '#shared/routing/exchange.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { GatewayConfig } from './config.ts'
import { askGuardEarly } from './guard/filter.ts'
import { guard } from './guard/guard.ts'
import { ANONYMOUS, identify, lastPrincipalOf } from './identity/credentials.ts'
import { matchRoute } from './matching.ts'
import { lookUpEarly } from './proxy/balance.ts'
import { OutgoingRequest } from './proxy/outgoing-request.ts'

/**
 * An idle isolate must check its snapshot, the caller's credential, its permits and the service's instances. Each
 * depends on the one before, but rarely turns out otherwise than last time. So this asks for all of them at once, going
 * by what the isolate remembers. It decides nothing: the request then takes its usual way, and finds the answers there.
 */
export function askEarly(request: Incoming, config: GatewayConfig, gateway: GatewayServices): EarlyAnswers | undefined {
  try {
    const match = matchRoute(request, config.tableFor(request))
    if (!match || match.route.isBroken || request.isPreflight) return undefined
    const { route } = match
    const principal = route.isForOutsideTokens ? undefined : lastPrincipalOf(request)
    const caller = route.isForOutsideTokens ? ANONYMOUS : identify(request)
    if (caller instanceof Promise) waitUntil(caller)

    const exchange: Exchange = {
      ...match,
      request,
      principal,
      origin: principal?.clientId ?? claimedOrigin(request.headers, guard.settings),
      outgoing: new OutgoingRequest(request, route, config.chosenTokenDigests),
      upstream: {},
      gateway,
    }
    lookUpEarly(exchange)
    const admitted = route.filters.reduce<Exchange | undefined>(
      (soFar, { filter }) => (soFar && filter.recognises ? filter.recognises(soFar) : soFar),
      exchange,
    )
    // A caller who may well be refused must not spend a permit, even for a moment.
    const isKnown = caller instanceof Promise ? !!principal : caller.principal === principal
    const isAdmitted = admitted && isKnown && (admitted.principal || !route.authenticates)
    return isAdmitted ? askGuardEarly(admitted, config.apiGroups) : undefined
  } catch {
    // Whatever is wrong with the request is reported when it takes its usual way.
    return undefined
  }
}
