import QuickLRU from 'quick-lru'
import type { OutsideCallers, TokenProvider } from '#shared/identity/outside-callers.ts'
import { consumerWith, lastConsumerWith } from './consumers.ts'
import { ProviderKeys } from './provider-keys.ts'
import { TokenVerifier } from './token-verifier.ts'

// By content, so that routes share keys and verified tokens, and a new snapshot loses neither.
const keysBySource = new QuickLRU<string, ProviderKeys>({ maxSize: 100 })
const verifiersByContent = new QuickLRU<string, TokenVerifier>({ maxSize: 100 })
const verifiers = new WeakMap<TokenProvider, TokenVerifier>()

function verifierOf(provider: TokenProvider): TokenVerifier {
  const known = verifiers.get(provider)
  if (known) return known
  const content = JSON.stringify(provider)
  const verifier = verifiersByContent.get(content) ?? new TokenVerifier(provider, keysOf(provider))
  verifiersByContent.set(content, verifier)
  verifiers.set(provider, verifier)
  return verifier
}

function keysOf(provider: TokenProvider): ProviderKeys | undefined {
  if (provider.secret || provider.publicKey) return undefined
  const source = provider.jwkSetUri ?? provider.issuer ?? ''
  const keys = keysBySource.get(source) ?? new ProviderKeys(provider)
  keysBySource.set(source, keys)
  return keys
}

export const outsideCallers: OutsideCallers = {
  verify(provider, token) {
    const verifier = verifierOf(provider)
    return verifier.known(token, Date.now()) ?? verifier.verify(token)
  },
  lastClaims: (provider, token) => verifierOf(provider).last(token),
  consumerWith,
  lastConsumerWith,
}
