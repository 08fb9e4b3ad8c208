import * as z from 'zod'
import { parsePlainJson } from '#shared/base/text/plain-json.ts'
import {
  BCRYPT,
  formatPbkdf2,
  MAX_BCRYPT_COST,
  MAX_PBKDF2_ITERATIONS,
  parseImportedHash,
} from '#shared/identity/imported-hash.ts'

/** A hash in the form that we store, or why there is none. A reason never quotes the cell, which may be a password. */
export type ImportedPassword = { hash: string } | { reason: string }

export const NO_PASSWORD = { reason: 'The file has no password for them' }
const ARGON2 = { reason: 'Their hash is Argon2, which Workers lack' }
const UNKNOWN = { reason: 'Their password is not a bcrypt hash, or a PBKDF2 hash as Keycloak exports it' }

const DIGESTS = new Map([
  ['pbkdf2', 'sha1'],
  ['pbkdf2-sha256', 'sha256'],
  ['pbkdf2-sha512', 'sha512'],
])

const Credential = z.object({
  algorithm: z.string(),
  hashIterations: z.int().catch(0),
  value: z.string(),
  salt: z.base64().catch(''),
})

export function readHash(text: string): ImportedPassword {
  const hash = text.replace(/^\{bcrypt\}/i, '')
  if (/^(\{argon2|\$argon2)/i.test(hash)) return ARGON2
  if (!BCRYPT.test(hash)) return UNKNOWN
  return parseImportedHash(hash) ? { hash } : { reason: `Their bcrypt hash has a cost outside 4 to ${MAX_BCRYPT_COST}` }
}

/** Keycloak keeps a password in two JSON texts. Before version 8 it had the same facts as plain members. */
export function readKeycloakPassword(credential: Record<string, unknown>): ImportedPassword {
  const { secretData, credentialData, hashedSaltedValue, ...plain } = credential
  const facts = Credential.safeParse({
    ...plain,
    value: hashedSaltedValue,
    ...objectIn(credentialData),
    ...objectIn(secretData),
  }).data
  if (!facts) return UNKNOWN
  const { algorithm, hashIterations: iterations, value, salt } = facts
  if (algorithm.startsWith('argon2')) return ARGON2
  const digest = DIGESTS.get(algorithm)
  if (!digest) return readHash(value)
  if (iterations > MAX_PBKDF2_ITERATIONS)
    return {
      reason: `Their PBKDF2 hash has over ${MAX_PBKDF2_ITERATIONS.toLocaleString('en')} iterations, where Workers stop`,
    }
  const hash = formatPbkdf2({
    digest,
    iterations,
    salt: Buffer.from(salt, 'base64'),
    key: Buffer.from(value, 'base64'),
  })
  return parseImportedHash(hash) ? { hash } : UNKNOWN
}

function objectIn(data: unknown): object | undefined {
  try {
    return z.looseObject({}).parse(typeof data === 'string' ? parsePlainJson(data) : data)
  } catch {
    return undefined
  }
}
