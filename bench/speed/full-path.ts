import { type Bench, ownerTokens } from '../platform.ts'
import type { Load } from '../wrk.ts'

const ROUTES = 100
const TOKENS = 100

export type Requests = Load['requests']

/** Requests for the gateway: to the last of its routes, to that route's twin with an HTTP upstream, and so on. */
export interface FullPath {
  toBinding: Requests
  toHttp: Requests
  toEveryRoute: Requests
  refused: Requests
}

/** Publishes 100 routes, each with authentication, a QPS rule and a breaker, and gets 100 access tokens. */
export async function publishFullPath(bench: Bench, httpUpstream = 'lb://echo'): Promise<FullPath> {
  const ids = Array.from({ length: ROUTES }, (_, index) => `s${index}`)
  const [refusing, http, binding] = ids.slice(-3)
  await bench.publish('gateway', { accessLogRate: 0 })
  await bench.publish(
    'routes/bench',
    ids.map((id) => ({
      id,
      uri: id === http ? httpUpstream : 'lb://echo',
      predicates: [`Path=/svc/${id}/**`],
      filters: ['Authenticate', 'StripPrefix=2'],
    })),
  )
  await bench.publish(
    'rules/gateway/flow',
    ids.map((resource) => ({ resource, count: resource === refusing ? 0 : 1_000_000 })),
  )
  await bench.publish(
    'rules/gateway/degrade',
    ids.map((resource) => ({ resource, grade: 1, count: 0.5, timeWindow: 10 })),
  )

  const tokens = await ownerTokens(bench, 'demo-harbour', TOKENS)
  const to = (idOf: (index: number) => string | undefined): Requests =>
    tokens.map((token, index) => ({ path: `/svc/${idOf(index)}/items/7`, token }))
  return {
    toBinding: to(() => binding),
    toHttp: to(() => http),
    toEveryRoute: to((index) => ids[index % (ROUTES - 3)]),
    refused: to(() => refusing),
  }
}
