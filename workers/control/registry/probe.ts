import { fetchAnywhere } from '#shared/sdk/deployment/private-network.ts'
import { addressOf, type Instance } from './instance.ts'
import type { ServiceView } from './service.ts'

const TIMEOUT_MS = 2000

/** Undefined for an instance that is not probed. */
export function probeUrlOf(
  { checkers }: ServiceView,
  instance: Instance,
): { url: string; isHealthPath: boolean } | undefined {
  const checker = Object.hasOwn(checkers, instance.cluster) ? checkers[instance.cluster] : undefined
  const address = addressOf(instance)
  if (instance.ephemeral || checker?.type === 'NONE' || !('url' in address)) return undefined
  const path = instance.metadata['health.path'] ?? checker?.path
  return { url: `${address.url}/${path?.replace(/^\//, '') ?? ''}`, isHealthPath: !!path }
}

/** A health path has to answer 2xx. Without one, any answer but a 5xx shows that the instance is there. */
export async function probe({ url, isHealthPath }: { url: string; isHealthPath: boolean }): Promise<boolean> {
  try {
    const response = await fetchAnywhere(url, {
      redirect: 'manual',
      cache: 'no-store',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    await response.body?.cancel()
    return isHealthPath ? response.ok : response.status < 500
  } catch {
    return false
  }
}
