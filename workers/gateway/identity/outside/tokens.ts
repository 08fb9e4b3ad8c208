import { env } from 'cloudflare:workers'
import QuickLRU from 'quick-lru'
import { dependingOn } from '#shared/base/http/failure.ts'
import { Problem } from '#shared/base/http/problem.ts'
import type { Claims, TokenProvider } from '#shared/identity/outside-callers.ts'
import { backup } from '../../config.ts'

const MAX_TOKEN_LENGTH = 16_384

/** So that a token stops working soon after its key is withdrawn. */
const REMEMBERED_MS = 60_000

type Verified = QuickLRU<string, { claims: Claims; until: number }>

// By content too, so that routes share what is verified, and a new snapshot loses none of it.
const byContent = new QuickLRU<string, Verified>({ maxSize: 100 })
const byProvider = new WeakMap<TokenProvider, Verified>()

export function verify(provider: TokenProvider, token: string): Claims | Promise<Claims | string> {
  const known = verifiedBy(provider).get(token)
  return known && Date.now() < known.until ? known.claims : ask(provider, token)
}

export function lastClaims(provider: TokenProvider, token: string): Claims | undefined {
  return verifiedBy(provider).get(token)?.claims
}

async function ask(provider: TokenProvider, token: string): Promise<Claims | string> {
  if (token.length > MAX_TOKEN_LENGTH) return `The token is over ${MAX_TOKEN_LENGTH} characters.`
  if (token.split('.').length !== 3) return 'The token is not a JWT.'
  const verdict = await dependingOn('sso', async () => env.IDENTITY.verifyOutside(provider, token, backup.hostname))
  if ('hasNoKeys' in verdict) {
    const headers = { 'retry-after': '5' }
    throw new Problem('dependency_unavailable', "The keys of the token's provider cannot be fetched.", { headers })
  }
  if ('fault' in verdict) {
    verifiedBy(provider).delete(token)
    return verdict.fault
  }
  const claims: Claims = JSON.parse(verdict.claims)
  const until = Math.min(verdict.expiresAt ?? Number.POSITIVE_INFINITY, Date.now() + REMEMBERED_MS)
  verifiedBy(provider).set(token, { claims, until })
  return claims
}

function verifiedBy(provider: TokenProvider): Verified {
  const known = byProvider.get(provider)
  if (known) return known
  const content = JSON.stringify(provider)
  const verified = byContent.get(content) ?? new QuickLRU({ maxSize: 1000 })
  byContent.set(content, verified)
  byProvider.set(provider, verified)
  return verified
}
