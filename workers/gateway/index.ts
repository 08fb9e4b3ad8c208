import { asProblem } from '#shared/base/http/failure.ts'
import { isUnusualStatus, withoutStandIn } from '#shared/base/http/unusual-status.ts'
import { editable } from '#shared/routing/exchange.ts'
import { Incoming } from '#shared/routing/incoming.ts'
import { logAccess } from './access-log.ts'
import { spare } from './config.ts'
import { uplink } from './control.ts'
import { RequestPipeline } from './request-pipeline.ts'
import { reservedPrefixAt, serveReserved } from './reserved.ts'

export default {
  async fetch(raw): Promise<Response> {
    if (!spare.hostname) settleIn(raw)
    const request = new Incoming(raw, Date.now())
    const reserved = reservedPrefixAt(request)
    const journey = reserved ? undefined : new RequestPipeline(request)
    let response: Response
    try {
      response = journey ? withoutStandIn(await journey.run()) : await serveReserved(request)
    } catch (error) {
      response = asProblem(error).toResponse()
    }
    const { status } = response
    const isLogged = logAccess(request, journey?.routeId ?? reserved, status)
    // Adding a header means copying the response, which is worth it only if somebody may look the id up.
    return journey && (isLogged || status >= 400) ? withRequestId(response, request) : response
  },
} satisfies ExportedHandler<GatewayEnv>

function withRequestId(response: Response, request: Incoming): Response {
  if (response.headers.has('x-request-id') || isUnusualStatus(response.status)) return response
  const answer = editable(response)
  answer.headers.set('x-request-id', request.id)
  return answer
}

/** An isolate learns where it is from its first request. */
function settleIn({ cf, url }: Request): void {
  uplink.locate(cf?.colo)
  spare.hostname = new URL(url).hostname
}
