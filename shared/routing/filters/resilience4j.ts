import * as z from 'zod'
import { decimal, duration, integer, oneOf } from '../../formats/spring/values.ts'
import type { Breaker } from '../../guard/engine/check.ts'
import { keyOf } from '../../guard/plan/call.ts'
import type { BuildContext } from '../factory.ts'
import { below, bindSettings } from '../settings.ts'

export const BreakerConfig = z.object({
  failureRateThreshold: decimal(0, 100).default(50),
  slowCallRateThreshold: decimal(0, 100).default(100),
  slowCallDurationThreshold: duration.default(60_000),
  slidingWindowType: oneOf('COUNT_BASED', 'TIME_BASED').default('COUNT_BASED'),
  slidingWindowSize: integer(1, 10_000).default(100),
  minimumNumberOfCalls: integer(1).default(100),
  waitDurationInOpenState: duration.default(60_000),
})

export const TimeLimiterConfig = z.object({ timeoutDuration: duration.default(1000) })

export interface Protection {
  breakers: Breaker[]
  limitMs?: number
}

/** The guard's breakers for what a file's `resilience4j` settings say of a name, and the time limit. */
export function resilienceOf(name: string, resource: string, { set, settings }: BuildContext): Protection {
  const configOf = <Schema extends z.ZodObject>(schema: Schema, kind: string): z.output<Schema> => {
    const part = (path: string): Record<string, string> => below(set.settings, `resilience4j.${kind}.${path}`)
    const instance = part(`instances.${name}`)
    const { baseConfig = name } = bindSettings(z.object({ baseConfig: z.string().optional() }), instance)
    return bindSettings(
      schema,
      { ...part('configs.default'), ...part(`configs.${baseConfig}`), ...instance },
      `resilience4j.${kind}: `,
    )
  }

  const config = configOf(BreakerConfig, 'circuitbreaker')
  const { slidingWindowSize: size, minimumNumberOfCalls } = config
  const byCount = config.slidingWindowType === 'COUNT_BASED'
  const breaker = (percent: number, slowMs?: number): Breaker => ({
    // The settings are part of the key, so that changing them starts the breaker afresh.
    key: keyOf(set.name, name, `${slowMs}`, Object.values(config).join()),
    resource,
    slowMs,
    measure: 'ratio-reached',
    threshold: percent / 100,
    minCalls: byCount ? Math.min(minimumNumberOfCalls, size) : minimumNumberOfCalls,
    window: byCount ? { calls: size } : { ms: size * 1000 },
    openMs: config.waitDurationInOpenState,
  })

  const isUnlimited = settings['spring.cloud.circuitbreaker.resilience4j.disable-time-limiter']
  const limitMs = isUnlimited ? undefined : configOf(TimeLimiterConfig, 'timelimiter').timeoutDuration
  const canBeSlow = config.slowCallDurationThreshold < (limitMs ?? Number.POSITIVE_INFINITY)
  const slow = canBeSlow ? [breaker(config.slowCallRateThreshold, config.slowCallDurationThreshold)] : []
  return { breakers: [breaker(config.failureRateThreshold), ...slow], limitMs }
}
