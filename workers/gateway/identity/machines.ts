import { waitUntil } from 'cloudflare:workers'
import QuickLRU from 'quick-lru'
import { dependingOn } from '#shared/base/http/failure.ts'
import { Refreshed, type RefreshPolicy } from '#shared/base/runtime/refreshed.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { control } from '../control.ts'
import { MAX_CREDENTIAL_LENGTH } from './credentials.ts'

// A revoked token stops working within 5 s. One in steady use is checked again before anyone has to wait.
const POLICY: RefreshPolicy = { refreshAfterMs: 3000, maxAgeMs: 4500, deadlineMs: 4000, staleIfError: false, waitUntil }

const known = new QuickLRU<string, Refreshed<Principal | null>>({ maxSize: 2000 })

export async function identifyMachine(token: string | undefined): Promise<Principal | undefined> {
  if (!token || token.length > MAX_CREDENTIAL_LENGTH) return undefined
  const entry = known.get(token) ?? new Refreshed(() => control.identifyMachine(digestOf(token)), POLICY)
  known.set(token, entry)
  return (await dependingOn('control', () => entry.get())) ?? undefined
}
