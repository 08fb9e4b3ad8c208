import { env } from 'cloudflare:workers'
import { GATEWAY_CALLBACK_PATH, GATEWAY_SIGN_OUT_PATH } from '#shared/contracts/identity.ts'
import { dependingOn } from '#shared/http/failure.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import type { ReservedPrefix } from '#shared/routing/paths.ts'
import { expireConfig, loadConfig } from './config.ts'
import { identifyMachine } from './identity/credentials.ts'
import { finishSignIn, signOut } from './identity/sign-in.ts'
import { setIdentity } from './proxy/headers.ts'

/** These paths meet no route and no rule, so nothing that an operator publishes can lock them out. */
export async function serveReserved(request: Incoming, prefix: ReservedPrefix): Promise<Response> {
  const { method, path } = request
  if (path === '/_admin/health') {
    await loadConfig()
    return Response.json({ status: 'UP' }, { headers: { 'cache-control': 'no-store' } })
  }
  if (path === GATEWAY_SIGN_OUT_PATH && method === 'POST') return signOut(request)
  const signedIn = path === GATEWAY_CALLBACK_PATH && (await finishSignIn(request))
  if (signedIn) return signedIn

  const isControl = prefix === '_admin' || prefix === 'nacos'
  const machine = isControl || path === '/sso/register' ? await identifyMachine(request) : undefined
  const inner = new Request(request.raw, { redirect: 'manual' })
  setIdentity(inner.headers, machine)
  const response = await dependingOn(isControl ? 'control' : 'sso', () =>
    (isControl ? env.ADMIN : env.SSO).fetch(inner),
  )
  // Sentinel's commands change things with GET too.
  if (prefix === '_admin' && response.ok && (method !== 'GET' || /\/(set|update)\w+$/.test(path))) expireConfig()
  return response
}
