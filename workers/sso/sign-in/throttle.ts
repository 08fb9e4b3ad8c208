import { env, waitUntil } from 'cloudflare:workers'
import type { Context } from 'hono'
import { networkOf } from '#shared/base/http/network.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { GuardClient } from '#shared/guard/client/guard-client.ts'
import { DEFAULT_SETTINGS } from '#shared/guard/default-settings.ts'
import { Traffic } from '#shared/guard/metrics/series.ts'
import { keyOf, type Step } from '#shared/guard/plan/call.ts'
import { hotCell } from '#shared/guard/plan/hot-steps.ts'
import { emptyRuleBook } from '#shared/guard/rules/rule-book.ts'
import { digestOf, matchesDigest, randomSecret } from '#shared/identity/secrets.ts'
import { ControlClient } from '#shared/sdk/control-client.ts'
import { addressOf, cookie, type SsoApp } from '../context.ts'
import { macOf } from '../keys/derived.ts'

const RESOURCE = 'sign-in'
const DEVICE_LIFETIME_S = 365 * 86_400

/** Attempts at once, and then a minute. One address earns fewer than an account does, so it cannot use those up. */
const BUCKETS = {
  address: { capacity: 200, count: 60 },
  accountFromSource: { capacity: 10, count: 1 },
  account: { capacity: 40, count: 2 },
  code: { capacity: 5, count: 1 },
  reset: { capacity: 20, count: 2 },
  provider: { capacity: 200, count: 60 },
}

// No published rule or setting reaches this guard, so none can switch it off.
const guard = new GuardClient('sso', new ControlClient('sso', env, waitUntil))
guard.configure(emptyRuleBook(), { ...DEFAULT_SETTINGS, deadlineMs: 5000 })

/**
 * A browser that has signed in to the account before draws on a bucket of its own, which no stranger can empty.
 * The time of the last sign-in is part of an account's keys, so a success starts its count afresh.
 */
export function admitPasswordAttempt(c: Context<SsoApp>, username: string, signedInAt: number): Promise<void> {
  const account = `${signedInAt} ${username}`
  const device = trustedDevice(c, username)
  if (device) return admit([bucket('accountFromSource', `${device} ${account}`)])
  const network = networkOf(addressOf(c) ?? '')
  return admit([
    bucket('address', network),
    bucket('accountFromSource', `${network} ${account}`),
    bucket('account', account),
  ])
}

export function admitCodeAttempt({ userId, signedInAt }: { userId: string; signedInAt: number }): Promise<void> {
  return admit([bucket('code', `${signedInAt} ${userId}`)])
}

/** For what anyone may ask for, and what costs us a message or a call to somebody else. */
export function admitFromAddress(c: Context<SsoApp>, kind: 'reset' | 'provider'): Promise<void> {
  return admit([bucket(kind, networkOf(addressOf(c) ?? ''))])
}

export function trustDevice(c: Context<SsoApp>, username: string): void {
  const device = randomSecret()
  cookie(c, 'device').set(`${device}.${macOf('devices', `${device} ${username}`)}`, DEVICE_LIFETIME_S)
}

function trustedDevice(c: Context<SsoApp>, username: string): string | undefined {
  const [device, mac = ''] = cookie(c, 'device').value?.split('.') ?? []
  return matchesDigest(mac, digestOf(macOf('devices', `${device} ${username}`))) ? device : undefined
}

function bucket(kind: keyof typeof BUCKETS, owner: string): Step {
  const key = keyOf(kind, digestOf(owner))
  const check: Step['check'] = {
    kind: 'param-flow',
    limits: [{ type: 'refill', key, periodMs: 60_000, ...BUCKETS[kind] }],
    counters: [],
    holdsSlot: false,
  }
  return { cell: hotCell('sso/enforced', RESOURCE, key), id: key, check, whenUnreachable: 'refuse' }
}

async function admit(steps: Step[]): Promise<void> {
  const entry = await guard.enterWith(
    { resource: RESOURCE, entrance: RESOURCE, origin: '', inbound: false, count: 1, traffic: Traffic.common },
    steps,
  )
  if (entry.pass) return entry.exit('ok')
  if (entry.failedClosed)
    throw new Problem('guard_unavailable', 'Signing in is not possible just now. Try again in a minute.')
  throw new Problem('too_many_attempts', 'Too many attempts. Wait a minute, then try again.', {
    headers: { 'retry-after': '60' },
  })
}
