import { env } from 'cloudflare:workers'
import { createHmac, hkdfSync } from 'node:crypto'
import { CompactEncrypt, compactDecrypt, EncryptJWT, errors, jwtDecrypt } from 'jose'
import type * as z from 'zod'

const DIRECT = { alg: 'dir', enc: 'A256GCM' }

export const TICKET_LIFETIME_MS = 600_000

/** A key for one purpose, from the worker's one secret. */
function derivedKey(purpose: string): Uint8Array {
  if ((env.KEY_ENCRYPTION_SECRET ?? '').length < 32)
    throw new Error('KEY_ENCRYPTION_SECRET needs at least 32 characters')
  return new Uint8Array(hkdfSync('sha256', env.KEY_ENCRYPTION_SECRET, '', `breakwater ${purpose}`, 32))
}

export function macOf(purpose: string, text: string): string {
  return createHmac('sha256', derivedKey(purpose)).update(text).digest('base64url')
}

export function originProof(origin: string): string {
  return macOf('gateway origins', origin)
}

export function seal(purpose: string, secret: string): Promise<string> {
  return new CompactEncrypt(new TextEncoder().encode(secret)).setProtectedHeader(DIRECT).encrypt(derivedKey(purpose))
}

export async function unseal(purpose: string, sealed: string): Promise<string> {
  return new TextDecoder().decode((await compactDecrypt(sealed, derivedKey(purpose))).plaintext)
}

/** State that a form carries from one step to the next, unreadable and unalterable on the way. */
export function issueTicket(purpose: string, claims: Record<string, unknown>, now: number): Promise<string> {
  return new EncryptJWT(claims)
    .setProtectedHeader(DIRECT)
    .setExpirationTime(new Date(now + TICKET_LIFETIME_MS))
    .encrypt(derivedKey(`ticket ${purpose}`))
}

export async function readTicket<Claims>(
  purpose: string,
  ticket: string | null,
  schema: z.ZodType<Claims>,
  now: number,
): Promise<Claims | undefined> {
  const opened = await jwtDecrypt(ticket ?? '', derivedKey(`ticket ${purpose}`), { currentDate: new Date(now) }).catch(
    unlessInvalid,
  )
  return schema.safeParse(opened?.payload).data
}

/** For `catch`: a token that jose refuses is no token, and anything else is a failure. */
export function unlessInvalid(error: unknown): undefined {
  if (!(error instanceof errors.JOSEError)) throw error
}
