import { blockProblem } from '#shared/guard/http/block-response.ts'
import type { Filter } from '#shared/routing/exchange.ts'
import { guard } from './guard.ts'

export const guardFilter: Filter = async (exchange, next) => {
  const { route, principal } = exchange
  const origin = principal?.clientId ?? 'anonymous'
  const entry = await guard.enter({ resource: route.id, origin, entrance: route.id, inbound: true, count: 1 })
  if (!entry.pass) return blockProblem(entry, route.id)
  try {
    const response = await next(exchange)
    entry.exit(response.status >= 500 ? 'error' : 'ok')
    return response
  } finally {
    entry.exit('error')
  }
}
