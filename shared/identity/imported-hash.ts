/** Each step doubles the time, which at this one is most of a second. */
export const MAX_BCRYPT_COST = 13
/** Deployed Workers refuse more. Local workerd does not, but its data may be deployed one day. */
export const MAX_PBKDF2_ITERATIONS = 100_000

export const BCRYPT = /^\$2[aby]\$(\d\d)\$[./A-Za-z\d]{53}$/
const PBKDF2 = /^pbkdf2\$(sha1|sha256|sha512)\$([1-9]\d*)\$([\w-]{1,172})\$([\w-]{22,86})$/

export interface Pbkdf2Hash {
  kind: 'pbkdf2'
  digest: string
  iterations: number
  salt: Buffer
  key: Buffer
}

export function formatPbkdf2({ digest, iterations, salt, key }: Omit<Pbkdf2Hash, 'kind'>): string {
  return ['pbkdf2', digest, iterations, salt.toString('base64url'), key.toString('base64url')].join('$')
}

/** Another system's password hash, as we store it. Undefined for one that asks for more work than is allowed. */
export function parseImportedHash(stored: string): { kind: 'bcrypt' } | Pbkdf2Hash | undefined {
  const cost = Number(BCRYPT.exec(stored)?.[1])
  if (cost >= 4 && cost <= MAX_BCRYPT_COST) return { kind: 'bcrypt' }
  const [, digest, iterations, salt = '', key = ''] = PBKDF2.exec(stored) ?? []
  if (!digest || Number(iterations) > MAX_PBKDF2_ITERATIONS) return undefined
  const bytes = (text: string): Buffer => Buffer.from(text, 'base64url')
  return { kind: 'pbkdf2', digest, iterations: Number(iterations), salt: bytes(salt), key: bytes(key) }
}
