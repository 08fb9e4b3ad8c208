import { wantsPage } from '#shared/base/http/browser.ts'
import { asProblem } from '#shared/base/http/failure.ts'
import { hasScope } from '#shared/identity/scopes.ts'
import type { Incoming } from '#shared/routing/incoming.ts'
import { expireConfig, loadConfig } from '../config.ts'
import { identify } from '../identity/credentials.ts'
import { expireApiKeys } from '../identity/outside/consumers.ts'
import { beginSignIn } from '../identity/sign-in.ts'
import { passTo } from '../inner.ts'
import { isDirectoryPage } from './directory.ts'
import { explain } from './explain.ts'

const SSO_PAGES = /^\/_admin\/(clients|mail)(\/|$)/

/** Only the console takes a session cookie. Sentinel's commands change things by GET, which a link could then do. */
export async function serveConsole(request: Incoming): Promise<Response> {
  const caller = await identify(request)
  if (!caller.principal || !caller.sessionToken) {
    const refusal = caller.principal ? undefined : caller.refusal()
    if (!refusal || (refusal.status === 401 && wantsPage(request.headers))) return beginSignIn(request)
    throw refusal
  }
  const [url] = request.query('url')
  const isQuestion =
    url && request.path === '/_admin/explain' && request.method === 'GET' && hasScope(caller.principal, 'admin', 'read')
  const answered = isQuestion ? { method: 'POST', body: JSON.stringify(await answer(request, url)) } : undefined
  const worker = isDirectoryPage(request.path) ? 'merchant' : SSO_PAGES.test(request.path) ? 'sso' : 'control'
  const response = await passTo(worker, request, caller.principal, answered)
  if (request.method === 'POST' && response.status === 303) expireConfig()
  if (request.method === 'POST' && request.segments[1] === 'consumers') expireApiKeys()
  return response
}

async function answer(request: Incoming, url: string): Promise<object> {
  const [, name, value] = /^([^:]+):(.*)$/.exec(request.query('header')[0] ?? '') ?? []
  const question = { url, method: request.query('method')[0] || 'GET', headers: name ? { [name.trim()]: value } : {} }
  return explain(question, request, await loadConfig()).catch((error: unknown) => ({ error: asProblem(error).message }))
}
