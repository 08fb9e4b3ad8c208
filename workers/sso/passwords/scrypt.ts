import { randomBytes, scryptSync, timingSafeEqual } from 'node:crypto'

interface Cost {
  N: number
  r: number
  p: number
}

// One of OWASP's settings. It takes 16 MiB, and N·r·p stays under the 2^20 that Workers allow.
export const COST: Cost = { N: 2 ** 14, r: 8, p: 5 }
export const MAX_PASSWORD_LENGTH = 1024

const FORMAT = /^scrypt\$(\d+)\$(\d+)\$(\d+)\$([\w-]+)\$([\w-]+)$/

/** The hash names its own cost, so the cost can rise without locking anyone out. */
export function hashPassword(password: string): string {
  const salt = randomBytes(16).toString('base64url')
  return ['scrypt', COST.N, COST.r, COST.p, salt, derive(password, salt, COST).toString('base64url')].join('$')
}

/** With no hash it does the same work and fails, so that timing does not tell which names exist. */
export function verifyPassword(password: string, hash: string | undefined): boolean {
  const [, N, r, p, salt, expected] = FORMAT.exec(hash ?? '') ?? []
  if (!salt || !expected) {
    derive(password, 'no such user', COST)
    return false
  }
  const actual = derive(password, salt, { N: Number(N), r: Number(r), p: Number(p) })
  return timingSafeEqual(actual, Buffer.from(expected, 'base64url'))
}

// Synchronous on purpose: an isolate then holds the memory of one hash at a time.
function derive(password: string, salt: string, cost: Cost): Buffer {
  return scryptSync(password.normalize('NFKC'), salt, 32, cost)
}
