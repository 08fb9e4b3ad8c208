import { env } from 'cloudflare:workers'
import { boundServices } from '#shared/balancing/endpoint.ts'
import { dependingOn } from '#shared/base/http/failure.ts'
import { BOUND_SERVICES_HEADER } from '#shared/contracts/control.ts'
import type { Principal } from '#shared/identity/principal.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { removeOwnHeaders, setIdentity } from './proxy/headers.ts'

/** Hands a request for a reserved path to the worker that serves it, in the caller's name. */
export function passTo(
  worker: 'control' | 'sso',
  request: Incoming,
  caller: Principal | undefined,
  changes?: { method?: string; body: BodyInit },
): Promise<Response> {
  const inner = new Request(request.raw, { redirect: 'manual', ...changes })
  removeOwnHeaders(inner.headers)
  if (caller) setIdentity(inner.headers, caller, 'whole')
  if (worker === 'control') inner.headers.set(BOUND_SERVICES_HEADER, boundServices(env).join())
  return dependingOn(worker, () => (worker === 'control' ? env.ADMIN : env.SSO).fetch(inner))
}
