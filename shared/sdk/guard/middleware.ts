import type { Context, MiddlewareHandler } from 'hono'
import { matchedRoutes } from 'hono/route'
import { percentDecode } from '../../base/http/paths.ts'
import { CHECKED_HEADER, GATEWAY_APP } from '../../contracts/control.ts'
import { LOCATION_HEADER } from '../../contracts/relay.ts'
import { BlockError } from '../../guard/errors.ts'
import { answerBlock, type BlockHandler } from '../../guard/http/block-response.ts'
import { asOrigin, claimedOrigin, ENTRANCE_HEADER, ORIGIN_HEADER } from '../../guard/http/origin.ts'
import { Traffic } from '../../guard/metrics/series.ts'
import { MAX_NAME_LENGTH } from '../../guard/rules/fields.ts'
import { PRINCIPAL_HEADER } from '../../identity/principal-header.ts'
import { thisApplication } from './application.ts'
import { withContext } from './context.ts'

export interface GuardRoutesOptions {
  /** Names resources `GET:/order/{id}` in place of `/order/{id}`. */
  methodPrefix?: boolean
  /** Replaces the way a caller's origin is found. Nothing, or an empty name, is `anonymous`. */
  originParser?(c: Context): string | undefined | Promise<string | undefined>
  blockHandler?: BlockHandler
}

/** Hono middleware that makes each route an inbound resource, named by its pattern. Add it before the routes. */
export function guardRoutes({ methodPrefix, originParser, blockHandler }: GuardRoutesOptions = {}): MiddlewareHandler {
  return async (c, next) => {
    const pattern = patternOf(c)
    if (!pattern) return next()
    const resource = methodPrefix ? `${c.req.method}:${pattern}` : pattern
    const request = c.req.raw

    // A binding's props are set in the caller's wrangler.toml, so they cannot come from the internet. Headers can.
    const caller = callerOf(c)
    const carried = (name: string): string => (caller ? percentDecode(request.headers.get(name) ?? '') : '')
    const application = thisApplication()
    application.controlClient.locate(carried(LOCATION_HEADER) || request.cf?.colo)
    application.acceptCheck(carried(CHECKED_HEADER))
    const client = await application.guard()
    const origin = originParser
      ? asOrigin(await originParser(c))
      : (caller === GATEWAY_APP ? carried(ORIGIN_HEADER) : caller) || claimedOrigin(request.headers, client.settings)
    const context = { origin, entrance: carried(ENTRANCE_HEADER).slice(0, MAX_NAME_LENGTH) || resource }

    const entry = await client.enter({ ...context, resource, count: 1, inbound: true, traffic: Traffic.web })
    if (!entry.pass) return answerBlock({ request, block: entry, route: resource }, client.settings, blockHandler)
    entry.abandonOn(request.signal)
    try {
      await withContext({ ...context, passedOn: passedOn(request.headers, !!caller), signal: request.signal }, next)
      entry.exit(c.error && !(c.error instanceof BlockError) && c.res.status >= 500 ? 'error' : 'ok')
    } finally {
      entry.exit('error')
    }
    if (!(c.error instanceof BlockError)) return
    const response = await answerBlock(
      { request, block: c.error.block, route: resource },
      client.settings,
      blockHandler,
    )
    // Cleared first, or Hono would merge the error response's headers into this one.
    c.res = undefined
    c.res = response
  }
}

/** The pattern of the handler that will answer, in Spring's spelling. Undefined for an address that has none. */
function patternOf(c: Context): string | undefined {
  // Middleware takes `next` as its second parameter; a handler does not.
  const routes = matchedRoutes(c).slice(c.req.routeIndex + 1)
  const route = routes.find(({ method, handler }) => method !== 'ALL' || handler.length < 2)
  return route?.path.replace(/:(\w+)(?:\{.*?\}(?=[/?]|$))?\??/g, '{$1}')
}

function passedOn(headers: Headers, isFromBinding: boolean): Record<string, string> {
  const names = ['traceparent', 'tracestate', 'x-request-id', ...(isFromBinding ? [PRINCIPAL_HEADER] : [])]
  return Object.fromEntries(names.flatMap((name) => (headers.has(name) ? [[name, headers.get(name) ?? '']] : [])))
}

function callerOf(c: Context): string | undefined {
  const props: unknown = c.executionCtx.props
  return typeof props === 'object' && props && 'caller' in props && typeof props.caller === 'string'
    ? props.caller
    : undefined
}
