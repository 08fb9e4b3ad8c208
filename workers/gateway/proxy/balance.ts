import { waitUntil } from 'cloudflare:workers'
import type { Result } from '#shared/balancing/balancer.ts'
import { isIdempotent, isUnreachableStatus } from '#shared/balancing/endpoint.ts'
import { Pools } from '#shared/balancing/pools.ts'
import type { ServiceSettings } from '#shared/balancing/settings.ts'
import { settingsFor } from '#shared/balancing/settings-for.ts'
import { unavailable } from '#shared/http/failure.ts'
import { Problem } from '#shared/http/problem.ts'
import { bufferBody, MAX_BUFFERED_BYTES } from '#shared/routing/buffering.ts'
import { branch, type Exchange } from '#shared/routing/exchange.ts'
import { parseKeyResolver } from '#shared/routing/filters/key-resolvers.ts'
import { lastConfig } from '../config.ts'
import { uplink } from '../uplink.ts'
import { bindingFor } from './bindings.ts'
import { noInstance, sendUpstream } from './send.ts'

const pools = new Pools(uplink, waitUntil)

/** A binding wins over the registry, so that nobody can draw off the back office's traffic by registering its name. */
export function sendToTarget(exchange: Exchange): Promise<Response> {
  const { target } = exchange.outgoing
  return target.kind === 'service' && !bindingFor(target.name)
    ? sendBalanced(exchange, target.name)
    : sendUpstream(exchange)
}

/** If an instance cannot be reached, a request that is safe to repeat goes to another. */
async function sendBalanced(exchange: Exchange, service: string): Promise<Response> {
  const { request, outgoing } = exchange
  const settings = settingsFor(service, lastConfig()?.clientSettings)
  const balancer = await pools
    .balancerFor(service, settings)
    .catch((cause: unknown) => Promise.reject(unavailable('registry', cause)))
  const canRepeat =
    balancer.size > 1 && isIdempotent(request.method) && (await bufferBody(outgoing, MAX_BUFFERED_BYTES))
  const key = hashKeyOf(exchange, settings)

  for (const tried: string[] = []; ; ) {
    const pick = balancer.pick(settings, Date.now(), { key, tried })
    if (!pick) throw noInstance(exchange, service)
    const { id, address } = pick.endpoint
    const finish = (result: Result): void => pick.finish(result, Date.now())
    const isLast = tried.push(id) >= Math.min(balancer.size, settings.retries + 1) || !canRepeat
    request.signal.addEventListener('abort', () => finish('abandoned'))

    const attempt = branch(exchange)
    attempt.outgoing.target =
      'url' in address ? { kind: 'url', origin: address.url } : { kind: 'service', name: address.binding }
    try {
      const response = await sendUpstream(attempt)
      const isUnreachable = isUnreachableStatus(response.status)
      finish(isUnreachable ? 'unreachable' : response.status >= 500 ? 'failed' : 'ok')
      if (isLast || !isUnreachable) return response
      await response.body?.cancel()
    } catch (error) {
      const code = error instanceof Problem ? error.code : undefined
      const isUnreachable = code === 'upstream_unreachable' || code === 'no_instance'
      finish(isUnreachable ? 'unreachable' : code === 'upstream_timeout' ? 'failed' : 'abandoned')
      if (isLast || !isUnreachable) throw error
    }
  }
}

function hashKeyOf(exchange: Exchange, { balancer, hashKey }: ServiceSettings): string | undefined {
  return (balancer === 'consistent-hash' && parseKeyResolver(hashKey)(exchange)) || undefined
}
