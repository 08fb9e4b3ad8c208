import { ORIGIN_HEADER } from '#shared/guard/http/origin.ts'
import { Problem } from '#shared/http/problem.ts'
import type { Exchange } from '#shared/routing/exchange.ts'
import { logFailure } from '#shared/runtime/log.ts'
import { cleanResponse, setIdentity } from './headers.ts'
import { bindingOf } from './services.ts'

/** The end of every filter chain. */
export async function forward({ request, route, principal, origin, outgoing, upstream }: Exchange): Promise<Response> {
  const { target, path, search, headers, body } = outgoing
  if (target.kind !== 'url' && target.kind !== 'service') return new Response()
  upstream.result = 'unreachable'
  const binding = target.kind === 'service' ? bindingOf(target.name) : undefined
  if (target.kind === 'service' && !binding)
    throw new Problem('no_instance', `The service ${target.name} has no instance.`)

  setIdentity(headers, binding || route.authenticates ? principal : undefined)
  if (binding) headers.set(ORIGIN_HEADER, encodeURIComponent(origin))
  const url = (target.kind === 'url' ? target.origin : request.origin) + path + search
  const init = { method: request.method, headers, body, redirect: 'manual' } as const
  try {
    const response = await (binding ? binding.fetch(url, init) : fetch(url, init))
    upstream.result = response.status
    return cleanResponse(response)
  } catch (cause) {
    logFailure('upstream_failed', cause, { route: route.id })
    throw new Problem('upstream_unreachable', `The upstream of the route ${route.id} could not be reached.`, { cause })
  }
}
