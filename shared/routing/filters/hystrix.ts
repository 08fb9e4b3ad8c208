import * as z from 'zod'
import { boolean, decimal, duration, integer } from '../../formats/spring/values.ts'
import type { Breaker } from '../../guard/engine/check.ts'
import { keyOf } from '../../guard/plan/call.ts'
import type { BuildContext } from '../factory.ts'
import { below, bindSettings } from '../settings.ts'
import type { Protection } from './resilience4j.ts'

export const HystrixCommand = z.lazy(() =>
  z.object({
    'execution.isolation.thread.timeoutInMilliseconds': duration.default(1000),
    'execution.timeout.enabled': boolean.default(true),
    'circuitBreaker.enabled': boolean.default(true),
    'circuitBreaker.requestVolumeThreshold': integer(1).default(20),
    'circuitBreaker.errorThresholdPercentage': decimal(0, 100).default(50),
    'circuitBreaker.sleepWindowInMilliseconds': duration.default(5000),
    'metrics.rollingStats.timeInMilliseconds': duration.refine((ms) => ms >= 1, 'must be at least 1ms').default(10_000),
  }),
)

/** The guard's breaker for what a file's `hystrix.command` settings say of a name, and the time limit. */
export function hystrixCommandOf(name: string, resource: string, { set }: BuildContext): Protection {
  const settings = {
    ...below(set.settings, 'hystrix.command.default'),
    ...below(set.settings, `hystrix.command.${name}`),
  }
  const command = bindSettings(HystrixCommand.unwrap(), settings, 'hystrix.command: ')
  const breaker: Breaker = {
    key: keyOf(set.name, name, 'hystrix', Object.values(command).join()),
    resource,
    measure: 'ratio-reached',
    threshold: command['circuitBreaker.errorThresholdPercentage'] / 100,
    minCalls: command['circuitBreaker.requestVolumeThreshold'],
    window: { ms: command['metrics.rollingStats.timeInMilliseconds'] },
    openMs: command['circuitBreaker.sleepWindowInMilliseconds'],
  }
  const limitMs = command['execution.isolation.thread.timeoutInMilliseconds']
  return {
    breakers: command['circuitBreaker.enabled'] ? [breaker] : [],
    limitMs: command['execution.timeout.enabled'] ? limitMs : undefined,
  }
}
