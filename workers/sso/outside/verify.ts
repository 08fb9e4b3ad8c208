import {
  createLocalJWKSet,
  errors,
  importSPKI,
  type JWTPayload,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  jwtVerify,
} from 'jose'
import QuickLRU from 'quick-lru'
import type { OutsideVerdict } from '#shared/contracts/identity.ts'
import type { TokenProvider } from '#shared/identity/outside-callers.ts'
import type { FetchedKeys } from './fetch-keys.ts'
import { NoKeys, ProviderKeys, sourceOf } from './provider-keys.ts'

/** As in Spring. */
const CLOCK_SKEW_S = 60

const CLAIM_FAULTS: Record<string, string> = {
  iss: 'The token is from another issuer.',
  aud: 'The token is for another audience.',
  nbf: 'The token is not valid yet.',
}

const keysBySource = new QuickLRU<string, ProviderKeys>({ maxSize: 100 })
const keySets = new WeakMap<FetchedKeys, JWTVerifyGetKey>()

/** Checks another provider's token: its signature, time, issuer and audience. */
export async function verifyOutsideToken(
  provider: TokenProvider,
  token: string,
  hostname: string,
  now: number,
): Promise<OutsideVerdict> {
  const { issuer, audiences, algorithms } = provider
  const audience = audiences.length > 0 ? audiences : undefined
  const options = { issuer, audience, algorithms, clockTolerance: CLOCK_SKEW_S, currentDate: new Date(now) }
  try {
    const claims = await claimsOf(token, keyFinder(provider, hostname), options)
    return {
      claims: JSON.stringify(claims),
      expiresAt: claims.exp === undefined ? null : (claims.exp + CLOCK_SKEW_S) * 1000,
    }
  } catch (error) {
    return error instanceof NoKeys ? { hasNoKeys: true } : { fault: faultOf(error) }
  }
}

async function claimsOf(token: string, findKey: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, findKey, options)).payload
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error
    // A token without a `kid` may be signed with any of them.
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload
      } catch (next) {
        if (!(next instanceof errors.JWSSignatureVerificationFailed)) throw next
      }
    }
    throw new errors.JWSSignatureVerificationFailed()
  }
}

/** jose asks only once the token is well-formed and its algorithm is allowed, so rubbish causes no fetch. */
function keyFinder(provider: TokenProvider, hostname: string): JWTVerifyGetKey {
  return async (header, token) => {
    if (provider.secret) return Buffer.from(provider.secret, 'base64')
    if (provider.publicKey) return importSPKI(provider.publicKey, header.alg)

    const keys = keysBySource.get(sourceOf(provider)) ?? new ProviderKeys(provider, hostname)
    keysBySource.set(sourceOf(provider), keys)
    const current = await keys.current()
    const isKnown = header.kid === undefined || current.keys.some(({ kid }) => kid === header.kid)
    const fetched = isKnown ? current : await keys.refetched()
    const keySet = keySets.get(fetched) ?? createLocalJWKSet({ keys: fetched.keys })
    keySets.set(fetched, keySet)
    return keySet(header, token)
  }
}

function faultOf(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'The token has expired.'
  if (error instanceof errors.JWTClaimValidationFailed)
    return CLAIM_FAULTS[error.claim] ?? `The token's claim ${error.claim} is not valid.`
  if (error instanceof errors.JOSEAlgNotAllowed) return 'The token is signed with an algorithm that is not allowed.'
  if (error instanceof errors.JWKSNoMatchingKey)
    return 'The token is signed with a key that the provider does not list.'
  if (error instanceof errors.JWSSignatureVerificationFailed) return "The token's signature is wrong."
  return 'The token is not a JWT that can be checked with the keys of its provider.'
}
