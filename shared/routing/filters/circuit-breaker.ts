import * as z from 'zod'
import { Problem, type ProblemCode } from '../../base/http/problem.ts'
import { describeError } from '../../base/runtime/log.ts'
import { boolean, list, text } from '../../formats/spring/values.ts'
import { blockError } from '../../guard/errors.ts'
import type { Step } from '../../guard/plan/call.ts'
import { bufferBody, MAX_BUFFERED_BYTES } from '../buffering.ts'
import { branch, type Exchange, expecting, type Filter, onRequest } from '../exchange.ts'
import { type BuildContext, defineFilter } from '../factory.ts'
import { DefinitionError, parseTarget } from '../target.ts'
import { IN_HEADER, IN_URL, template } from '../template.ts'
import { headerName, status } from '../values.ts'
import { hystrixCommandOf } from './hystrix.ts'
import { type Protection, resilienceOf } from './resilience4j.ts'

const FAILURES: ProblemCode[] = ['upstream_unreachable', 'upstream_timeout', 'no_instance']

export const circuitBreaker = defineFilter({
  name: 'CircuitBreaker',
  shortcut: ['name'],
  args: () =>
    z.object({
      name: text.optional(),
      fallbackUri: text.optional(),
      statusCodes: list(status).default([]),
      resumeWithoutError: boolean.default(false),
    }),
  build({ name, ...handling }, context) {
    const resource = `circuit-breaker:${name || context.routeId}`
    return breaking(resource, resilienceOf(name || context.routeId, resource, context), handling, context)
  },
})

/** Spring Cloud Gateway's breaker up to 2.2. Only its settings and their defaults differ. */
export const hystrix = defineFilter({
  name: 'Hystrix',
  shortcut: ['name'],
  args: () => z.object({ name: text.optional(), fallbackUri: text.optional() }),
  build({ name, fallbackUri }, context) {
    const resource = `circuit-breaker:${name || context.routeId}`
    return breaking(resource, hystrixCommandOf(name || context.routeId, resource, context), { fallbackUri }, context)
  },
})

interface FailureHandling {
  fallbackUri?: string
  statusCodes?: number[]
  resumeWithoutError?: boolean
}

function breaking(
  resource: string,
  { breakers, limitMs }: Protection,
  { fallbackUri, statusCodes = [], resumeWithoutError }: FailureHandling,
  context: BuildContext,
): Filter {
  const step: Step = {
    cell: `gateway/enforced/resource/${resource}`,
    id: breakers.map((breaker) => breaker.key).join(),
    check: {
      kind: 'flow',
      limits: breakers.map((breaker) => ({ type: 'breaker', ...breaker })),
      counters: [],
      holdsSlot: false,
    },
    whenUnreachable: 'local',
  }
  const fallback = fallbackUri ? parseTarget(fallbackUri) : undefined
  if (fallback && fallback.kind !== 'forward') throw new DefinitionError('fallbackUri must start with forward:')
  const fallbackPath = fallback && template(fallback.path, IN_URL, context)

  const fallBack = async (exchange: Exchange, cause: Problem): Promise<Response> => {
    if (fallbackPath) return exchange.gateway.forward(exchange, fallbackPath(exchange.variables), cause)
    if (resumeWithoutError && cause.code === 'upstream_unreachable') return new Response()
    throw cause
  }

  const filter: Filter = async (exchange, next) => {
    const { gateway, outgoing } = exchange
    const isReplayable = !fallbackPath || (await bufferBody(outgoing, MAX_BUFFERED_BYTES))
    const entry = await gateway.enter(exchange, resource, step)
    if (!entry.pass) return fallbackPath ? fallBack(exchange, blockError(entry)) : gateway.refuse(exchange, entry)

    const attempt = branch(exchange)
    if (limitMs)
      attempt.outgoing.deadline = Math.min(Date.now() + limitMs, outgoing.deadline ?? Number.POSITIVE_INFINITY)
    if (!isReplayable) outgoing.body = null
    let failure: Problem
    try {
      const response = await next(attempt)
      const hasFailed = statusCodes.includes(response.status)
      entry.exit(hasFailed ? 'error' : 'ok')
      if (!hasFailed || !fallbackPath) return response
      await response.body?.cancel()
      failure = new Problem('upstream_failed', `The upstream answered ${response.status}.`)
    } catch (error) {
      const hasFailed = error instanceof Problem && FAILURES.includes(error.code)
      entry.exit(hasFailed ? 'error' : 'abandoned')
      if (!hasFailed) throw error
      failure = error
    }
    return fallBack(exchange, failure)
  }
  return expecting(() => ({ step, count: 1 }), filter)
}

/** On a fallback route: tells its upstream what went wrong. The type is the problem's code. */
export const fallbackHeaders = defineFilter({
  name: 'FallbackHeaders',
  shortcut: ['name'],
  args: () =>
    z.object({
      name: text.optional(),
      executionExceptionTypeHeaderName: headerName.default('Execution-Exception-Type'),
      executionExceptionMessageHeaderName: headerName.default('Execution-Exception-Message'),
      rootCauseExceptionTypeHeaderName: headerName.default('Root-Cause-Exception-Type'),
      rootCauseExceptionMessageHeaderName: headerName.default('Root-Cause-Exception-Message'),
    }),
  build: (names) =>
    onRequest(({ headers }, { forwarded }) => {
      const cause = forwarded?.cause
      if (!cause) return
      const set = (name: string, value: string): void => headers.set(name, IN_HEADER.variable(value, false))
      set(names.executionExceptionTypeHeaderName, cause.code)
      set(names.executionExceptionMessageHeaderName, cause.message)
      set(names.rootCauseExceptionTypeHeaderName, cause.cause instanceof Error ? cause.cause.name : cause.code)
      set(names.rootCauseExceptionMessageHeaderName, cause.cause ? describeError(cause.cause) : cause.message)
    }),
})
