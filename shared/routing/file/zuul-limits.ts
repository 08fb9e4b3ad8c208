import * as z from 'zod'
import { bareName, find, itemsOf, leavesOf, looseName, type Property } from '../../formats/spring/property-tree.ts'
import { boolean, integer, list, parseDuration, parsed, text } from '../../formats/spring/values.ts'
import { callOf, type FactoryCall } from '../definition.ts'
import type { Reading } from './route-reader.ts'

/** The first of these that a policy names is its key. One that names several is thus stricter here. */
const KEYS = new Map([
  ['user', 'user|route'],
  ['origin', 'ip'],
  ['url', 'path'],
])

const REFUSING = {
  'key-resolver': 'route',
  'redis-rate-limiter.replenishRate': '1',
  'redis-rate-limiter.burstCapacity': '0',
}

const Policy = z.lazy(() =>
  z.object({
    limit: integer(0).optional(),
    'refresh-interval': parsed('seconds, or a duration such as 1m', (written) =>
      parseDuration(/^\d+$/.test(written) ? `${written}s` : written),
    ).default(60_000),
    type: list(text).default([]),
  }),
)

/** The settings of spring-cloud-zuul-ratelimit. */
export class ZuulLimits {
  readonly #section: Property | undefined
  readonly #own: Property[]
  readonly #reading: Reading

  constructor(section: Property | undefined, reading: Reading) {
    const enabled = find(section, 'enabled')
    this.#section = enabled && boolean.safeParse(reading.reader.value(enabled)).data ? section : undefined
    this.#own = ['policy-list', 'policies'].flatMap((name) => [...(find(this.#section, name)?.children.values() ?? [])])
    this.#reading = reading
  }

  /** The routes that have policies of their own. */
  get named(): { id: string; line: number }[] {
    return this.#own.map((node) => ({ id: bareName(node), line: node.line }))
  }

  of(route: string): FactoryCall[] {
    const own = this.#own.find((node) => looseName(bareName(node)) === looseName(route))
    const policies = own ?? find(this.#section, 'default-policy-list') ?? find(this.#section, 'default-policy')
    const items = itemsOf(policies)
    return (items.length === 0 && policies ? [policies] : items).flatMap(
      (policy) => limiterOf(policy, this.#reading) ?? [],
    )
  }
}

function limiterOf(node: Property, { reader, findings }: Reading): FactoryCall | undefined {
  const policy = reader.bound(Policy.unwrap(), [...leavesOf(node)])
  if (policy?.limit === undefined) return undefined
  if (policy.limit === 0) return reader.at(node.line, callOf('RequestRateLimiter', { ...REFUSING }))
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
