import * as z from 'zod'
import { discard } from '../../base/http/bytes.ts'
import { Problem, type ProblemCode } from '../../base/http/problem.ts'
import { realStatusOf } from '../../base/http/unusual-status.ts'
import { sleep } from '../../base/time/deadline.ts'
import { boolean, decimal, duration, integer, list, oneOf, text } from '../../formats/spring/values.ts'
import { bufferBody, MAX_BUFFERED_BYTES } from '../buffering.ts'
import { branch } from '../exchange.ts'
import { type BuildContext, defineFilter } from '../factory.ts'
import { headerName, status } from '../values.ts'

export const MAX_RETRIES = 20
/** A request may cause 32 invocations in all, and each attempt over a binding can cause several. */
const MAX_BINDING_CALLS = 6
const MAX_BACKOFF_MS = 30_000
export const SERIES = ['INFORMATIONAL', 'SUCCESSFUL', 'REDIRECTION', 'CLIENT_ERROR', 'SERVER_ERROR'] as const

/** The Java exceptions that route files name, and the failures that they stand for here. */
const EXCEPTIONS: [RegExp, ProblemCode[]][] = [
  [/^(Throwable|Exception|RuntimeException)$/, ['upstream_unreachable', 'upstream_timeout', 'no_instance']],
  [/Timeout/, ['upstream_timeout']],
  [/^IO|Connect|Socket|PrematureClose|UnknownHost/, ['upstream_unreachable']],
  [/^(NotFound|ServiceUnavailable)Exception$/, ['no_instance']],
]

const RetryArgs = z.lazy(() =>
  z.object({
    retries: integer(0, MAX_RETRIES).default(3),
    statuses: list(status).default([]),
    series: list(oneOf(...SERIES)).default(['SERVER_ERROR']),
    methods: list(headerName).default(['GET']),
    exceptions: list(text).default(['IOException', 'TimeoutException']),
    'backoff.firstBackoff': duration.optional(),
    'backoff.maxBackoff': duration.optional(),
    'backoff.factor': decimal(1, 100).optional(),
    'backoff.basedOnPreviousValue': boolean.optional(),
    'jitter.randomFactor': decimal(0, 1).optional(),
    timeout: duration.optional(),
  }),
)

export const retry = defineFilter({
  name: 'Retry',
  shortcut: [
    'retries',
    'statuses',
    'methods',
    'backoff.firstBackoff',
    'backoff.maxBackoff',
    'backoff.factor',
    'backoff.basedOnPreviousValue',
    'jitter.randomFactor',
    'timeout',
  ],
  args: () => RetryArgs.unwrap(),
  build(args, context) {
    const methods = args.methods.map((name) => name.toUpperCase())
    const failures = failuresOf(args.exceptions, context)
    const unsafe = methods.filter((name) => name === 'POST' || name === 'PATCH')
    if (unsafe.length > 0) context.warn(`A ${unsafe.join(' or ')} that is retried may be carried out twice`)
    const isWorthRetrying = (result: Response | Problem): boolean =>
      result instanceof Problem
        ? failures.has(result.code)
        : args.statuses.includes(realStatusOf(result)) ||
          args.series.some((name) => SERIES.indexOf(name) + 1 === Math.floor(realStatusOf(result) / 100))

    return async (exchange, next) => {
      const { request, outgoing } = exchange
      if (!methods.includes(request.method) || !(await bufferBody(outgoing, MAX_BUFFERED_BYTES))) return next(exchange)
      const giveUpAt = Math.min(
        Date.now() + (args.timeout ?? Number.POSITIVE_INFINITY),
        outgoing.deadline ?? Number.POSITIVE_INFINITY,
      )

      for (let attempt = 0; ; attempt++) {
        const result = await next(branch(exchange)).catch((error: unknown) =>
          error instanceof Problem ? error : Promise.reject(error),
        )
        const pauseMs = backoffMs(args, attempt)
        if (
          attempt === args.retries ||
          exchange.gateway.bindingCalls >= MAX_BINDING_CALLS ||
          !isWorthRetrying(result) ||
          Date.now() + pauseMs >= giveUpAt ||
          request.signal.aborted
        ) {
          return result instanceof Problem ? Promise.reject(result) : result
        }
        if (result instanceof Response) await discard(result.body)
        if (pauseMs > 0) await sleep(pauseMs)
      }
    }
  },
})

/** There is no pause unless some backoff setting is given. */
function backoffMs(args: z.infer<typeof RetryArgs>, attempt: number): number {
  const { 'backoff.firstBackoff': first, 'backoff.maxBackoff': most, 'backoff.factor': factor } = args
  if ((first ?? most ?? factor) === undefined) return 0
  const pause = Math.min((first ?? 5) * (factor ?? 2) ** attempt, most ?? MAX_BACKOFF_MS, MAX_BACKOFF_MS)
  return pause * (1 + (args['jitter.randomFactor'] ?? 0) * (2 * Math.random() - 1))
}

function failuresOf(exceptions: string[], { warn }: BuildContext): Set<ProblemCode> {
  return new Set(
    exceptions.flatMap((name) => {
      const codes = EXCEPTIONS.find(([pattern]) => pattern.test(name.replace(/.*[.$]/, '')))?.[1]
      if (!codes) warn(`Nothing here throws ${name}, so that is never retried`)
      return codes ?? []
    }),
  )
}
