import { env } from 'cloudflare:workers'
import { createHmac, hkdfSync } from 'node:crypto'

/** A key for one purpose, from the worker's one secret. */
export function derivedKey(purpose: string): Uint8Array {
  if ((env.KEY_ENCRYPTION_SECRET ?? '').length < 32)
    throw new Error('KEY_ENCRYPTION_SECRET needs at least 32 characters')
  return new Uint8Array(hkdfSync('sha256', env.KEY_ENCRYPTION_SECRET, '', `breakwater ${purpose}`, 32))
}

export function originProof(origin: string): string {
  return createHmac('sha256', derivedKey('gateway origins')).update(origin).digest('base64url')
}
