import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'

/** 256 random bits, safe in a URL or cookie. */
export function randomSecret(): string {
  return randomBytes(32).toString('base64url')
}

/** What we store in place of a random secret. Also PKCE's S256. Not for passwords, which can be guessed. */
export function digestOf(secret: string): string {
  return createHash('sha256').update(secret).digest('base64url')
}

export function matchesDigest(secret: string, digest: string): boolean {
  const actual = Buffer.from(digestOf(secret))
  const expected = Buffer.from(digest)
  return actual.length === expected.length && timingSafeEqual(actual, expected)
}

/** Lets the gateway, and secret scanners, know a machine token when they see one. */
export const MACHINE_TOKEN_PREFIX = 'bwm_'

export function bearerToken(headers: Headers): string | undefined {
  return /^Bearer +(\S+)$/i.exec(headers.get('authorization') ?? '')?.[1]
}
