import { getCACertificates } from 'node:tls'
import type { V4WorkerOptions } from 'miniflare'
import { prelude } from './prelude.ts'

/**
 * Miniflare passes each outbound `fetch` through a worker of its own, which Cloudflare does not, and which costs as
 * much as a second gateway. This gives a bundled worker's `fetch` the network itself.
 */
export function fetchDirectly(worker: V4WorkerOptions): void {
  const tlsOptions = { trustBrowserCas: true, trustedCertificates: getCACertificates() }
  const NETWORK = { network: { allow: ['public', 'private', '240.0.0.0/4'], tlsOptions } }
  worker.serviceBindings = { ...worker.serviceBindings, NETWORK }
  prelude(worker, 'network', 'globalThis.fetch = env.NETWORK.fetch.bind(env.NETWORK)')
}
