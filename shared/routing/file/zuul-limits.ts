import * as z from 'zod'
import { find, itemsOf, leavesOf, looseName, type Property } from '../../formats/spring/property-tree.ts'
import { boolean, integer, list, parseDuration, parsed, text } from '../../formats/spring/values.ts'
import { callOf, type FactoryCall } from '../definition.ts'
import type { Reading } from './route-reader.ts'

/** The first of these that a policy names is its key. One that names several is thus stricter here. */
const KEYS = new Map([
  ['user', 'user|route'],
  ['origin', 'ip'],
  ['url', 'path'],
])

const Policy = z.lazy(() =>
  z.object({
    limit: integer(1).optional(),
    'refresh-interval': parsed('seconds, or a duration such as 1m', (written) =>
      parseDuration(/^\d+$/.test(written) ? `${written}s` : written),
    ).default(60_000),
    type: list(text).default([]),
  }),
)

/** The rate limiters that spring-cloud-zuul-ratelimit's settings give a route, by its id. */
export function zuulLimitsOf(section: Property | undefined, reading: Reading): (route: string) => FactoryCall[] {
  const enabled = find(section, 'enabled')
  if (!enabled || !boolean.safeParse(reading.reader.value(enabled)).data) return () => []
  return (route) => {
    const own = ['policy-list', 'policies']
      .map((name) => find(section, name)?.children.get(looseName(route)))
      .find(Boolean)
    const policies = own ?? find(section, 'default-policy-list') ?? find(section, 'default-policy')
    const items = itemsOf(policies)
    return (items.length === 0 && policies ? [policies] : items).flatMap((policy) => limiterOf(policy, reading) ?? [])
  }
}

function limiterOf(node: Property, { reader, findings }: Reading): FactoryCall | undefined {
  const policy = reader.bound(Policy.unwrap(), [...leavesOf(node)])
  if (!policy?.limit) return undefined
  const types = policy.type.map(looseName)
  const [type, resolver = 'route'] = [...KEYS].find(([name]) => types.includes(name)) ?? []
  const others = policy.type.filter((name) => looseName(name) !== type)
  if (others.length > 0)
    findings.warning(`This limit is counted by ${type ?? 'route'} alone, and not by ${others.join(' or ')}`, node.line)
  const call = callOf('RequestRateLimiter', {
    'key-resolver': resolver,
    'bucket4j-rate-limiter.capacity': `${policy.limit}`,
    'bucket4j-rate-limiter.refillPeriod': `${policy['refresh-interval']}`,
    'bucket4j-rate-limiter.refillStyle': 'INTERVALLY',
  })
  return reader.at(node.line, call)
}
