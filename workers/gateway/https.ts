import { isUnusualStatus } from '#shared/base/http/unusual-status.ts'
import { HTTPS_HEADER } from '#shared/contracts/deployment.ts'
import { editable } from '#shared/routing/exchange.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { runtimeOf } from './runtime.ts'

const HSTS = 'strict-transport-security'
// Without includeSubDomains, because the other hosts of the domain are not ours to decide for.
const FOR_A_YEAR = 'max-age=31536000'

/** Whether the address that this request came to is served over https, whichever scheme it used. */
function hasHttps(request: Incoming): boolean {
  const runtime = runtimeOf(request)
  return runtime === 'serve' ? request.headers.has(HTTPS_HEADER) : runtime === 'cloudflare'
}

/** Undefined if the request may be served as it came. */
export function redirectToHttps(request: Incoming): Response | undefined {
  if (request.scheme === 'https' || !hasHttps(request)) return undefined
  const location = request.raw.url.replace(/^http:/, 'https:')
  // 308 keeps the method and the body.
  return new Response(null, { status: 308, headers: { location, 'cache-control': 'no-store' } })
}

/** An upstream's own policy is kept. */
export function withHsts(response: Response, request: Incoming): Response {
  if (request.scheme !== 'https' || !hasHttps(request)) return response
  if (response.headers.has(HSTS) || isUnusualStatus(response.status)) return response
  const answer = editable(response)
  answer.headers.set(HSTS, FOR_A_YEAR)
  return answer
}
