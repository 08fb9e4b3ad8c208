import { randomBytes } from 'node:crypto'
import { and, eq, lt } from 'drizzle-orm'
import { Secret, TOTP } from 'otpauth'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { db } from '../database.ts'
import { seal, unseal } from '../keys/derived.ts'
import type { Credentials } from '../passwords/credentials.ts'
import { credentials, recoveryCodes } from '../schema.ts'

const RECOVERY_CODES = 10
const STEP_MS = 30_000

export const WRONG_FIRST_CODE = 'Is wrong. Check that the clock on your phone is right.'

export function newTotpSecret(): string {
  return new Secret({ size: 20 }).base32
}

export function totpUri(secret: string, username: string): string {
  return new TOTP({ issuer: 'Breakwater', label: username, secret }).toString()
}

/** The step that a code is of. One step either way is allowed, for a clock that is off. */
function stepOf(secret: string, code: string, now: number): number | undefined {
  const delta = /^\d{6}$/.test(code) ? new TOTP({ secret }).validate({ token: code, timestamp: now, window: 1 }) : null
  return delta === null ? undefined : Math.floor(now / STEP_MS) + delta
}

function tidied(typed: string): string {
  return typed.normalize('NFKC').replace(/[\s-]/g, '').toLowerCase()
}

/** Returns the recovery codes, or nothing if the code does not show that the app has the secret. */
export async function enableTotp(
  userId: string,
  secret: string,
  typed: string,
  now: number,
): Promise<string[] | undefined> {
  const totpStep = stepOf(secret, tidied(typed), now)
  if (totpStep === undefined) return undefined
  const codes = Array.from({ length: RECOVERY_CODES }, () => randomBytes(10).toString('hex'))
  const sealedTotpSecret = await seal('totp', secret)
  await retryWrite(() =>
    db.batch([
      db.update(credentials).set({ sealedTotpSecret, totpStep }).where(eq(credentials.userId, userId)),
      db.delete(recoveryCodes).where(eq(recoveryCodes.userId, userId)),
      db.insert(recoveryCodes).values(codes.map((code) => ({ userId, digest: digestOf(code) }))),
    ]),
  )
  return codes.map((code) => code.replace(/.{5}\B/g, '$&-'))
}

export async function disableTotp(userId: string): Promise<void> {
  await retryWrite(() =>
    db.batch([
      db.update(credentials).set({ sealedTotpSecret: null }).where(eq(credentials.userId, userId)),
      db.delete(recoveryCodes).where(eq(recoveryCodes.userId, userId)),
    ]),
  )
}

/** Says which kind of code it was, if it was a good one. */
export async function consumeCode(
  { userId, sealedTotpSecret }: Credentials,
  typed: string,
  now: number,
): Promise<string | undefined> {
  const code = tidied(typed)
  const totpStep = sealedTotpSecret ? stepOf(await unseal('totp', sealedTotpSecret), code, now) : undefined
  if (totpStep !== undefined) {
    const consumed = await db
      .update(credentials)
      .set({ totpStep })
      .where(and(eq(credentials.userId, userId), lt(credentials.totpStep, totpStep)))
      .returning()
    return consumed.length > 0 ? 'an authenticator app' : undefined
  }
  const consumed = await db
    .delete(recoveryCodes)
    .where(and(eq(recoveryCodes.userId, userId), eq(recoveryCodes.digest, digestOf(code))))
    .returning()
  return consumed.length > 0 ? 'a recovery code' : undefined
}
