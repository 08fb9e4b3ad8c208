import { waitUntil } from 'cloudflare:workers'
import QuickLRU from 'quick-lru'
import { dependingOn } from '#shared/base/http/failure.ts'
import { Refreshed, type RefreshPolicy } from '#shared/base/runtime/refreshed.ts'
import { RecentCount } from '#shared/base/time/recent-count.ts'
import { TOKEN_HINT_LENGTH } from '#shared/contracts/control.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { control } from '../control.ts'
import { MAX_CREDENTIAL_LENGTH } from './credentials.ts'

// A revoked token stops working within 5 s. One in steady use is checked again before anyone has to wait.
const POLICY: RefreshPolicy = { refreshAfterMs: 3000, maxAgeMs: 4500, deadlineMs: 4000, staleIfError: false, waitUntil }

/** More tokens than this that are new to the isolate are taken for a flood of invented ones. */
const FLOOD = { tokens: 20, seconds: 10 }
const REREAD_GAP_MS = 1000

const known = new QuickLRU<string, Refreshed<Principal | null>>({ maxSize: 2000 })
const newTokens = new RecentCount(FLOOD.seconds)
const hints = new Refreshed(async () => new Set(await control.machineTokenHints()), POLICY)

export async function identifyMachine(token: string | undefined): Promise<Principal | undefined> {
  if (!token || token.length > MAX_CREDENTIAL_LENGTH) return undefined
  if (!known.has(token) && (await isInvented(token))) return undefined
  const entry = known.get(token) ?? new Refreshed(() => control.identifyMachine(digestOf(token)), POLICY)
  known.set(token, entry)
  return (await dependingOn('control', () => entry.get())) ?? undefined
}

/** After a change made through this isolate, which may have been a new token. */
export function expireTokenHints(): void {
  hints.expire()
}

/** In a flood, one call a second tells which tokens are worth asking about. So no real one is kept out, from any address. */
async function isInvented(token: string): Promise<boolean> {
  newTokens.add(Date.now())
  if (newTokens.total(Date.now()) <= FLOOD.tokens) return false
  // The control worker of the first release gives no hints.
  const real = await hints.getNewerThan(REREAD_GAP_MS).catch(() => undefined)
  return !!real && !real.has(digestOf(token).slice(0, TOKEN_HINT_LENGTH))
}
