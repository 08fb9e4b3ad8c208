import { env } from 'cloudflare:workers'
import QuickLRU from 'quick-lru'
import { bindingOf } from '#shared/balancing/endpoint.ts'

const known = new QuickLRU<string, Fetcher | null>({ maxSize: 5000 })

/** The binding behind a service's name, looked up once. */
export function bindingFor(service: string): Fetcher | undefined {
  let binding = known.get(service)
  if (binding === undefined) {
    binding = bindingOf(env, service) ?? null
    known.set(service, binding)
  }
  return binding ?? undefined
}
