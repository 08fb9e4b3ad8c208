import { isLoopback } from '#shared/base/http/private-hosts.ts'
import type { Reach } from '#shared/contracts/deployment.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { deployment } from '#shared/sdk/deployment/variables.ts'

export function runtimeOf({ origin }: Incoming): 'cloudflare' | 'start' | 'serve' {
  // Cloudflare serves no loopback address, so that is someone's own `wrangler dev`.
  return deployment.BREAKWATER_RUNTIME ?? (isLoopback(new URL(origin).hostname) ? 'start' : 'cloudflare')
}

export function reachOf(request: Incoming): Reach | undefined {
  const runtime = runtimeOf(request)
  if (runtime === 'serve' || deployment.PRIVATE_NETWORK) return 'all hosts'
  return runtime === 'cloudflare' ? 'public hosts' : undefined
}
