import { getCACertificates } from 'node:tls'
import type { V4WorkerOptions } from 'miniflare'
import { prelude } from './prelude.ts'

type Binding = NonNullable<V4WorkerOptions['serviceBindings']>[string]

/**
 * Miniflare passes each outbound `fetch` through a worker of its own, which Cloudflare does not, and which costs as
 * much as a second gateway. This gives a bundled worker's `fetch` the network itself.
 */
export function fetchDirectly(worker: V4WorkerOptions): void {
  worker.serviceBindings = { ...worker.serviceBindings, NETWORK: networkOf(['public', 'private', '240.0.0.0/4']) }
  prelude(worker, 'network', 'globalThis.fetch = env.NETWORK.fetch.bind(env.NETWORK)')
}

/** workerd checks the address that it connects to, so no name can lead past this. */
export function publicNetwork(): Binding {
  return networkOf(['public'])
}

function networkOf(allow: string[]): Binding {
  return { network: { allow, tlsOptions: { trustBrowserCas: true, trustedCertificates: getCACertificates() } } }
}
