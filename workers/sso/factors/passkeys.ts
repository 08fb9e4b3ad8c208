import {
  generateAuthenticationOptions,
  generateRegistrationOptions,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from '@simplewebauthn/server'
import { eq, sql } from 'drizzle-orm'
import type { Context } from 'hono'
import * as z from 'zod'
import { Problem } from '#shared/base/http/problem.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { digestOf } from '#shared/identity/secrets.ts'
import { db } from '../database.ts'
import { addToDenylist } from '../denylist.ts'
import { issueTicket, readTicket, TICKET_LIFETIME_MS } from '../keys/derived.ts'
import { passkeys } from '../schema.ts'
import { deviceOf } from '../sessions/browser-session.ts'

const MAX_PASSKEYS = 20

export type Passkey = typeof passkeys.$inferSelect

const credential = {
  id: z.string().max(1400),
  rawId: z.string(),
  type: z.literal('public-key'),
  clientExtensionResults: z.object({}),
}
const Attestation = z.object({
  ...credential,
  response: z.object({ clientDataJSON: z.string(), attestationObject: z.string() }),
})
const Assertion = z.object({
  ...credential,
  response: z.object({ clientDataJSON: z.string(), authenticatorData: z.string(), signature: z.string() }),
})

export function passkeysOf(userId: string): Promise<Passkey[]> {
  return db.select().from(passkeys).where(eq(passkeys.userId, userId)).orderBy(passkeys.createdAt)
}

/** Undefined at an IP address, where browsers offer no passkeys. */
function relyingPartyOf(c: Context): string | undefined {
  const { hostname } = new URL(c.req.url)
  return /^[\d.]+$|:/.test(hostname) ? undefined : hostname
}

// A challenge is a ticket tied to the form, so showing the sign-in page stores nothing. It is stored once it is used.

export async function passkeyRequest(c: Context, csrf: string, now: number): Promise<object | undefined> {
  const rpID = relyingPartyOf(c)
  return rpID
    ? generateAuthenticationOptions({
        rpID,
        userVerification: 'required',
        challenge: await issueTicket('passkey', { csrf }, now),
      })
    : undefined
}

export async function passkeyOffer(
  c: Context,
  csrf: string,
  { id, name }: Principal,
  existing: Passkey[],
  now: number,
): Promise<object | undefined> {
  const rpID = relyingPartyOf(c)
  if (!rpID) return undefined
  return generateRegistrationOptions({
    rpID,
    rpName: 'Breakwater',
    userID: new Uint8Array(Buffer.from(id)),
    userName: name,
    challenge: await issueTicket('passkey', { csrf }, now),
    excludeCredentials: existing.map((passkey) => ({ id: passkey.id })),
    authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
  })
}

export async function addPasskey(c: Context, form: URLSearchParams, userId: string, now: number): Promise<void> {
  if ((await passkeysOf(userId)).length >= MAX_PASSKEYS)
    throw new Problem('quota_exceeded', `You can have ${MAX_PASSKEYS} passkeys. Remove one first.`)
  const { id, publicKey, counter } = await verifying(c, form, now, async (answer, expected) => {
    const { registrationInfo } = await verifyRegistrationResponse({ ...expected, response: Attestation.parse(answer) })
    return registrationInfo?.credential
  })
  await retryWrite(() =>
    db
      .insert(passkeys)
      .values({
        id,
        userId,
        counter,
        name: deviceOf(c),
        publicKey: Buffer.from(publicKey).toString('base64url'),
        createdAt: now,
      })
      .onConflictDoNothing(),
  )
}

/** Returns the id of the passkey's user. */
export async function checkPasskey(c: Context, form: URLSearchParams, now: number): Promise<string> {
  const { id, userId, counter } = await verifying(c, form, now, async (answer, expected) => {
    const response = Assertion.parse(answer)
    const stored = await db.select().from(passkeys).where(eq(passkeys.id, response.id)).get()
    if (!stored) return undefined
    const credential = { ...stored, publicKey: new Uint8Array(Buffer.from(stored.publicKey, 'base64url')) }
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({ ...expected, response, credential })
    return verified ? { ...stored, counter: authenticationInfo.newCounter } : undefined
  })
  await retryWrite(() =>
    db
      .update(passkeys)
      .set({ counter: sql`max(counter, ${counter})` })
      .where(eq(passkeys.id, id)),
  )
  return userId
}

interface Expected {
  expectedOrigin: string
  expectedRPID: string
  expectedChallenge(challenge: string): Promise<boolean>
}

async function verifying<Result>(
  c: Context,
  form: URLSearchParams,
  now: number,
  verify: (answer: unknown, expected: Expected) => Promise<Result | undefined>,
): Promise<Result> {
  const { origin, hostname } = new URL(c.req.url)
  let ticket = ''
  const expectedChallenge = async (challenge: string): Promise<boolean> => {
    ticket = Buffer.from(challenge, 'base64url').toString()
    return !!(await readTicket('passkey', ticket, z.object({ csrf: z.literal(form.get('csrf')) }), now))
  }
  const refusal = (cause?: unknown): Problem =>
    new Problem('sign_in_failed', 'That passkey is not known here, or this page had expired.', { cause })
  let result: Result | undefined
  try {
    result = await verify(JSON.parse(form.get('credential') ?? ''), {
      expectedOrigin: origin,
      expectedRPID: hostname,
      expectedChallenge,
    })
  } catch (cause) {
    // The library throws a plain Error for every answer that it refuses.
    throw refusal(cause)
  }
  if (!result || !(await addToDenylist(digestOf(ticket), now + TICKET_LIFETIME_MS, now))) throw refusal()
  return result
}
