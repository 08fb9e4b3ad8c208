import { type Context, Hono } from 'hono'
import { readBytes } from '#shared/base/http/bytes.ts'
import { asProblem } from '#shared/base/http/failure.ts'
import { invalidFields } from '#shared/base/http/fields.ts'
import { Problem, type ProblemCode, unauthenticated } from '#shared/base/http/problem.ts'
import { sleep } from '#shared/base/time/deadline.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { hasScope } from '#shared/identity/scopes.ts'
import { bearerToken } from '#shared/identity/secrets.ts'
import { ConfigCentre } from '../configs/centre.ts'
import { MAX_CONTENT_BYTES } from '../configs/parse.ts'
import { bridgeRoutes } from './bridge/routes.ts'
import { configRoutes } from './configs.ts'
import { historyRoutes } from './history.ts'
import { instanceRoutes } from './instances.ts'
import { listenerRoutes } from './listener.ts'
import { namespaceRoutes } from './namespaces.ts'
import type { NacosApp } from './params.ts'
import { failure, resultCodeOf } from './result.ts'
import { serviceRoutes } from './services.ts'
import { v2ConfigRoutes } from './v2/configs.ts'
import { v2NamespaceRoutes } from './v2/namespaces.ts'
import { v2NamingRoutes } from './v2/naming.ts'
import { v3ClientRoutes } from './v3-client.ts'

/** The Node client repeats a refused config call with no pause at all, so the pause is ours. */
const REFUSAL_DELAY_MS = 250

const TOKEN_TTL_S = 18_000

const STATUSES: Partial<Record<ProblemCode, number>> = { unauthenticated: 403, forbidden: 403, edit_conflict: 500 }

/** Nacos's v1 and v2 Open APIs, its v3 client API, and the calls of our own bridge. */
export const nacosRoutes = new Hono<NacosApp>()
  .onError(async (error, c) => {
    const problem = asProblem(error)
    const { code, status, message } = problem
    await sleep(REFUSAL_DELAY_MS)
    // The Node client takes a 404 on a write for success.
    const answered = STATUSES[code] ?? (status >= 500 || (status === 404 && c.req.method === 'GET') ? status : 400)
    const detail = code === 'edit_conflict' ? `Cas publish fail: ${message}` : message
    return /^\/nacos\/(v2|v3|bridge)\//.test(c.req.path)
      ? Response.json(failure(resultCodeOf(problem), detail), { status: status === 404 ? 404 : answered })
      : new Response(detail, { status: answered })
  })
  .use(async (c, next) => {
    const operator = principalOf(c.req.raw.headers)
    if (!operator) throw unauthenticated('Send a valid machine token as the password.')
    c.set('operator', operator)
    c.set('configs', new ConfigCentre(c.env, operator, c.req.raw))
    c.set('params', await readParams(c))
    await next()
    c.header('cache-control', 'no-store')
  })
  // The token is its own access token, so revoking it ends both.
  .on('POST', ['/v1/auth/login', '/v1/auth/users/login', '/v3/auth/user/login'], (c) => {
    const { operator, params } = c.var
    const accessToken =
      params.password ?? params.accessToken ?? bearerToken(c.req.header('authorization')) ?? c.req.header('accesstoken')
    return c.json({
      accessToken,
      tokenTtl: TOKEN_TTL_S,
      globalAdmin: hasScope(operator, 'admin', 'write'),
      username: params.username ?? operator.name,
    })
  })
  .get('/v1/ns/operator/metrics', (c) => c.json({ status: 'UP' }))
  .route('/v1/ns', instanceRoutes)
  .route('/v1/ns', serviceRoutes)
  .route('/v1/cs/configs/listener', listenerRoutes)
  .route('/v1/cs/configs', configRoutes)
  .route('/v1/cs/history', historyRoutes)
  .route('/v1/console/namespaces', namespaceRoutes)
  .route('/v2/ns', v2NamingRoutes)
  .route('/v2/cs', v2ConfigRoutes)
  .route('/v2/console/namespace', v2NamespaceRoutes)
  .route('/v3/client', v3ClientRoutes)
  .route('/bridge', bridgeRoutes)
  .all('*', () => {
    throw new Problem('not_found', "This is not a call of Nacos's HTTP API that Breakwater serves.")
  })

async function readParams(c: Context): Promise<Record<string, string>> {
  const isForm = /^application\/x-www-form-urlencoded/i.test(c.req.header('content-type') ?? '')
  // Percent-encoding can triple the size of a config.
  const form = isForm ? new TextDecoder().decode(await readBytes(c.req.raw, 3 * MAX_CONTENT_BYTES + 65_536)) : ''
  const written = `${new URL(c.req.url).search.slice(1)}&${form}`
  const pairs = [...new URLSearchParams(written)].filter(([, value]) => value !== '')
  const garbled = /%ef%bf%bd/i.test(written) ? undefined : pairs.find(([, value]) => value.includes('\uFFFD'))
  if (garbled) throw invalidFields([{ field: garbled[0], message: 'Is not valid UTF-8. Send it in that encoding' }])
  return Object.fromEntries(pairs)
}
