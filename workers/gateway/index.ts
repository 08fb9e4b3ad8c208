import { asProblem } from '#shared/http/failure.ts'
import { Incoming } from '#shared/routing/incoming.ts'
import { reservedPrefixOf } from '#shared/routing/paths.ts'
import { serveReserved } from './reserved.ts'
import { serveRouted } from './routed.ts'

export default {
  async fetch(raw): Promise<Response> {
    try {
      const request = new Incoming(raw, Date.now())
      const reserved = reservedPrefixOf(request.segments)
      return await (reserved ? serveReserved(request, reserved) : serveRouted(request))
    } catch (error) {
      return asProblem(error).toResponse()
    }
  },
} satisfies ExportedHandler<GatewayEnv>
