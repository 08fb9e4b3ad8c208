import * as z from 'zod'
import { Problem } from '../../base/http/problem.ts'
import { boolean, duration, integer, oneOf, text } from '../../formats/spring/values.ts'
import type { Limits } from '../../guard/engine/check.ts'
import { keyOf, type Step } from '../../guard/plan/call.ts'
import { hotCell } from '../../guard/plan/hot-steps.ts'
import { hotValueOf } from '../../guard/rules/hot-values.ts'
import { expecting, type Filter } from '../exchange.ts'
import { type BuildContext, defineFilter } from '../factory.ts'
import { DefinitionError } from '../target.ts'
import { status } from '../values.ts'
import { keyResolverOf } from './key-resolvers.ts'

/** A daily quota is written as 86,400 tokens a request, which soon passes 32 bits. */
const tokens = (min: number): z.ZodType<number> => integer(min, Number.MAX_SAFE_INTEGER)

const LimiterArgs = z.lazy(() =>
  z.object({
    'key-resolver': text.default('user'),
    'rate-limiter': text.optional(),
    'status-code': status.default(429),
    'deny-empty-key': boolean.optional(),
    'empty-key-status': status.optional(),
    'throw-on-limit': boolean.optional(),
    'redis-rate-limiter.replenishRate': tokens(1).optional(),
    'redis-rate-limiter.burstCapacity': tokens(0).default(1),
    'redis-rate-limiter.requestedTokens': tokens(1).default(1),
    'bucket4j-rate-limiter.capacity': tokens(1).optional(),
    'bucket4j-rate-limiter.refillPeriod': duration.refine((ms) => ms >= 1, 'must be at least 1ms').optional(),
    'bucket4j-rate-limiter.refillTokens': tokens(1).optional(),
    'bucket4j-rate-limiter.refillStyle': oneOf('GREEDY', 'INTERVALLY', 'INTERVALLY_ALIGNED').default('GREEDY'),
    'bucket4j-rate-limiter.requestedTokens': tokens(1).default(1),
  }),
)

interface Bucket extends Omit<Limits['refill'], 'key'> {
  cost: number
}

const REMAINING = 'X-RateLimit-Remaining'

/** A token bucket for each key. The guard holds it, so it is the same bucket in every isolate. */
export const requestRateLimiter = defineFilter({
  name: 'RequestRateLimiter',
  args: () => LimiterArgs.unwrap(),
  build(args, context) {
    const { routeId, position, settings } = context
    const resolveKey = keyResolverOf(args['key-resolver'], context)
    const { cost, ...bucket } = bucketOf(args, context)
    const deniesEmptyKey = args['deny-empty-key'] ?? settings['filter.request-rate-limiter.deny-empty-key']
    const emptyKeyStatus = args['empty-key-status'] ?? settings['filter.request-rate-limiter.empty-key-status-code']
    const resource = `rate-limiter:${routeId}`
    const limiter = [position, args['key-resolver'], bucket.count, bucket.capacity, bucket.periodMs].join()

    const describe = (headers: Headers, remaining: number): void => {
      // Of several limiters on a route, the one with the least left is the one to report.
      if (
        !settings['redis-rate-limiter.include-headers'] ||
        Number(headers.get(REMAINING) ?? Number.POSITIVE_INFINITY) <= remaining
      )
        return
      headers.set(REMAINING, `${Math.floor(remaining)}`)
      headers.set('X-RateLimit-Replenish-Rate', `${Number(((bucket.count * 1000) / bucket.periodMs).toPrecision(10))}`)
      headers.set('X-RateLimit-Burst-Capacity', `${bucket.capacity}`)
      headers.set('X-RateLimit-Requested-Tokens', `${cost}`)
    }

    const expects: NonNullable<Filter['expects']> = (exchange) => {
      const resolved = resolveKey(exchange)
      if (!resolved) return undefined
      const value = hotValueOf(resolved)
      const key = keyOf(routeId, limiter, value)
      const step: Step = {
        cell: hotCell('gateway/enforced', resource, value),
        id: key,
        check: { kind: 'param-flow', limits: [{ type: 'refill', key, ...bucket }], counters: [], holdsSlot: false },
        whenUnreachable: 'local',
      }
      return { step, count: cost }
    }

    return expecting(expects, async (exchange, next) => {
      const step = expects(exchange)?.step
      if (!step) {
        if (!deniesEmptyKey || exchange.request.isPreflight) return next(exchange)
        throw new Problem(
          'no_rate_limit_key',
          `This route limits callers by ${args['key-resolver']}, and the request has none.`,
          { status: emptyKeyStatus },
        )
      }

      const entry = await exchange.gateway.enter(exchange, resource, step, cost)
      if (entry.pass) entry.exit()
      const response = await (entry.pass
        ? next(exchange)
        : exchange.gateway.refuse(exchange, { ...entry, status: args['status-code'] }))
      describe(response.headers, entry.pass ? entry.remaining : 0)
      return response
    })
  },
})

function bucketOf(args: z.infer<typeof LimiterArgs>, { warn }: BuildContext): Bucket {
  const bean = args['rate-limiter']
  if (bean && !/redis|bucket4j/i.test(bean))
    throw new DefinitionError(`The rate limiter ${bean} is Java code. Write an extension`)

  const rate = args['redis-rate-limiter.replenishRate']
  if (rate !== undefined) {
    const { 'redis-rate-limiter.burstCapacity': capacity, 'redis-rate-limiter.requestedTokens': cost } = args
    if (capacity < cost) warn('burstCapacity is below requestedTokens, so every request is refused')
    else if (capacity < rate)
      warn(`burstCapacity is below replenishRate, so only ${capacity} tokens a second can be used`)
    return { count: rate, capacity, periodMs: 1000, cost }
  }

  const { 'bucket4j-rate-limiter.capacity': capacity, 'bucket4j-rate-limiter.refillPeriod': periodMs } = args
  if (capacity === undefined || periodMs === undefined) {
    throw new DefinitionError(
      'It needs redis-rate-limiter.replenishRate, or bucket4j-rate-limiter.capacity and refillPeriod',
    )
  }
  const { 'bucket4j-rate-limiter.refillTokens': count = capacity, 'bucket4j-rate-limiter.requestedTokens': cost } = args
  if (args['bucket4j-rate-limiter.refillStyle'] !== 'GREEDY') return { count, capacity, periodMs, cost }
  // Greedy refilling hands out each token as soon as it is due.
  const stepMs = Math.ceil(periodMs / count)
  return { count: (count * stepMs) / periodMs, capacity, periodMs: stepMs, cost }
}
