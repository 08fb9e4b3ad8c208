import type { JWTVerifyGetKey, JWTVerifyOptions } from 'jose'
import QuickLRU from 'quick-lru'
import { Problem } from '#shared/base/http/problem.ts'
import type { Claims, TokenProvider } from '#shared/identity/outside-callers.ts'
import type { FetchedKeys } from './fetch-keys.ts'
import type { ProviderKeys } from './provider-keys.ts'

type Jose = typeof import('./jose.ts')

const MAX_TOKEN_LENGTH = 16_384

/** As in Spring. */
const CLOCK_SKEW_S = 60

/** So that a token stops working soon after its key is withdrawn. */
const REMEMBERED_MS = 60_000

const keySets = new WeakMap<FetchedKeys, JWTVerifyGetKey>()

/** Checks one provider's tokens, and remembers the valid ones. */
export class TokenVerifier {
  readonly #provider: TokenProvider
  readonly #keys: ProviderKeys | undefined
  readonly #verified = new QuickLRU<string, { claims: Claims; until: number }>({ maxSize: 1000 })

  constructor(provider: TokenProvider, keys: ProviderKeys | undefined) {
    this.#provider = provider
    this.#keys = keys
  }

  known(token: string, now: number): Claims | undefined {
    const entry = this.#verified.get(token)
    return entry && now < entry.until ? entry.claims : undefined
  }

  /** What a token last proved, even if it is due to be checked again. */
  last(token: string): Claims | undefined {
    return this.#verified.get(token)?.claims
  }

  /** The claims, or why the token is not valid. */
  async verify(token: string): Promise<Claims | string> {
    if (token.length > MAX_TOKEN_LENGTH) return `The token is over ${MAX_TOKEN_LENGTH} characters.`
    const jose = await import('./jose.ts')
    try {
      const claims = await this.#check(jose, token)
      const expiresAt = typeof claims.exp === 'number' ? (claims.exp + CLOCK_SKEW_S) * 1000 : Number.POSITIVE_INFINITY
      this.#verified.set(token, { claims, until: Math.min(expiresAt, Date.now() + REMEMBERED_MS) })
      return claims
    } catch (error) {
      if (error instanceof Problem) throw error
      this.#verified.delete(token)
      return reasonFor(jose, error)
    }
  }

  async #check(jose: Jose, token: string): Promise<Claims> {
    const { issuer, audiences, algorithms } = this.#provider
    const options: JWTVerifyOptions = {
      issuer,
      audience: audiences.length > 0 ? audiences : undefined,
      algorithms,
      clockTolerance: CLOCK_SKEW_S,
      currentDate: new Date(Date.now()),
    }
    try {
      return (await jose.jwtVerify(token, (...parts) => this.#keyFor(jose, ...parts), options)).payload
    } catch (error) {
      if (!(error instanceof jose.errors.JWKSMultipleMatchingKeys)) throw error
      // A token without a `kid` may be signed with any of them.
      for await (const key of error) {
        try {
          return (await jose.jwtVerify(token, key, options)).payload
        } catch (next) {
          if (!(next instanceof jose.errors.JWSSignatureVerificationFailed)) throw next
        }
      }
      throw new jose.errors.JWSSignatureVerificationFailed()
    }
  }

  /** jose asks only once the token is well-formed and its algorithm is allowed, so rubbish causes no fetch. */
  async #keyFor(
    jose: Jose,
    ...[header, token]: Parameters<JWTVerifyGetKey>
  ): Promise<Awaited<ReturnType<JWTVerifyGetKey>>> {
    const { secret, publicKey = '' } = this.#provider
    if (secret) return Buffer.from(secret, 'base64')
    if (!this.#keys) return jose.importSPKI(publicKey, header.alg)

    const among = (fetched: FetchedKeys): ReturnType<JWTVerifyGetKey> => {
      const keySet = keySets.get(fetched) ?? jose.createLocalJWKSet({ keys: fetched.keys })
      keySets.set(fetched, keySet)
      return keySet(header, token)
    }
    const current = await this.#keys.current()
    const isKnown = header.kid === undefined || current.keys.some(({ kid }) => kid === header.kid)
    return among(isKnown ? current : await this.#keys.refetched())
  }
}

function reasonFor({ errors }: Jose, error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'The token has expired.'
  if (error instanceof errors.JWTClaimValidationFailed) {
    const reasons: Record<string, string> = {
      iss: 'The token is from another issuer.',
      aud: 'The token is for another audience.',
      nbf: 'The token is not valid yet.',
    }
    return reasons[error.claim] ?? `The token's claim ${error.claim} is not valid.`
  }
  if (error instanceof errors.JOSEAlgNotAllowed) return 'The token is signed with an algorithm that is not allowed.'
  if (error instanceof errors.JWKSNoMatchingKey)
    return 'The token is signed with a key that the provider does not list.'
  if (error instanceof errors.JWSSignatureVerificationFailed) return "The token's signature is wrong."
  return 'The token is not a JWT that can be checked with the keys of its provider.'
}
