import { asProblem } from '#shared/base/http/failure.ts'
import { isUnusualStatus, withoutStandIn } from '#shared/base/http/unusual-status.ts'
import { editable } from '#shared/routing/exchange.ts'
import { Incoming } from '#shared/routing/incoming.ts'
import { logAccess } from './access-log.ts'
import { backup, currentConfig, loadConfig } from './config.ts'
import { control } from './control.ts'
import { reservedPrefixAt } from './hosts.ts'
import { RequestPipeline } from './request-pipeline.ts'
import { serveReserved } from './reserved.ts'

export default {
  async fetch(raw): Promise<Response> {
    if (!backup.hostname) learnLocation(raw)
    const request = new Incoming(raw, Date.now())
    const reserved = reservedPrefixAt(request)
    let pipeline: RequestPipeline | undefined
    let response: Response
    try {
      if (!reserved) pipeline = new RequestPipeline(request, currentConfig(request.now) ?? (await loadConfig()))
      response = pipeline ? withoutStandIn(await pipeline.run()) : await serveReserved(request)
    } catch (error) {
      response = asProblem(error).toResponse()
    }
    const { status } = response
    const isLogged = logAccess(request, pipeline?.routeId ?? reserved, status)
    // Adding a header means copying the response, which is worth it only if somebody may look the id up.
    return !reserved && (isLogged || status >= 400) ? withRequestId(response, request) : response
  },
} satisfies ExportedHandler<GatewayEnv>

function withRequestId(response: Response, request: Incoming): Response {
  if (response.headers.has('x-request-id') || isUnusualStatus(response.status)) return response
  const answer = editable(response)
  answer.headers.set('x-request-id', request.id)
  return answer
}

/** An isolate learns where it is from its first request. */
function learnLocation({ cf, url }: Request): void {
  control.locate(cf?.colo)
  backup.hostname = new URL(url).hostname
}
