import { waitUntil } from 'cloudflare:workers'
import { dependingOn } from '#shared/base/http/failure.ts'
import { Refreshed } from '#shared/base/runtime/refreshed.ts'
import type { Consumer } from '#shared/identity/outside-callers.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { control } from '../../control.ts'

/** An unknown key may have been made a moment ago, so it has the keys read again, but no more often than this. */
const REREAD_GAP_MS = 1000

interface Keys {
  stamp: string
  byDigest: Map<string, { consumer: Consumer; expiresAt: number | null }>
}

// All of them are held, so that an invented key costs no call. A revoked one stops working within 5 s.
const keys = new Refreshed(load, {
  refreshAfterMs: 3000,
  maxAgeMs: 4500,
  lagMs: () => control.lagMs,
  deadlineMs: 4000,
  staleIfError: true,
  waitUntil,
})

async function load(held: Keys | undefined): Promise<Keys> {
  const changed = await control.apiKeys(held?.stamp)
  if (!changed && held) return held
  const entries = changed?.consumers.flatMap(({ keys, ...consumer }) =>
    keys.map(({ digest, expiresAt }) => [digest, { consumer, expiresAt }] as const),
  )
  return { stamp: changed?.stamp ?? '', byDigest: new Map(entries) }
}

export function consumerWith(key: string): Consumer | undefined | Promise<Consumer | undefined> {
  const digest = digestOf(key)
  const held = keys.peek(Date.now())
  if (held?.byDigest.has(digest)) return holderOf(digest, held)
  return dependingOn('control', async () => holderOf(digest, await keys.getNewerThan(REREAD_GAP_MS)))
}

export function lastConsumerWith(key: string): Consumer | undefined {
  const now = Date.now()
  // It is asked by a request that waits for other things, and the keys can be read meanwhile.
  if (key && !keys.peek(now)) keys.reload(now)
  return keys.last && holderOf(digestOf(key), keys.last)
}

/** After a change made through this isolate, its next request already sees it. */
export function expireApiKeys(): void {
  keys.expire()
}

function holderOf(digest: string, { byDigest }: Keys): Consumer | undefined {
  const { consumer, expiresAt = null } = byDigest.get(digest) ?? {}
  return expiresAt === null || Date.now() < expiresAt ? consumer : undefined
}
