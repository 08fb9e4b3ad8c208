import { nodeCrypto } from '../base/runtime/node-crypto.ts'

/** 256 random bits, safe in a URL or cookie. */
export function randomSecret(): string {
  return nodeCrypto().randomBytes(32).toString('base64url')
}

/** What we store in place of a random secret. Also PKCE's S256. Not for passwords, which can be guessed. */
export function digestOf(secret: string): string {
  return nodeCrypto().createHash('sha256').update(secret).digest('base64url')
}

export function matchesDigest(secret: string, digest: string): boolean {
  const actual = Buffer.from(digestOf(secret))
  const expected = Buffer.from(digest)
  return actual.length === expected.length && nodeCrypto().timingSafeEqual(actual, expected)
}

/** Lets the gateway, and secret scanners, know a machine token when they see one. */
export const MACHINE_TOKEN_PREFIX = 'bwm_'

export function bearerToken(authorization: string | null | undefined): string | undefined {
  // Not one pattern, which would walk a token of 800 characters far more slowly.
  const token = authorization?.slice(/^Bearer +/i.exec(authorization)?.[0].length ?? Number.POSITIVE_INFINITY)
  return token && !token.includes(' ') && !token.includes('\t') ? token : undefined
}
