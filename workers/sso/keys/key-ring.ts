import { waitUntil } from 'cloudflare:workers'
import { lte, max } from 'drizzle-orm'
import * as jose from 'jose'
import { Refreshed } from '#shared/base/runtime/refreshed.ts'
import { retryWrite } from '#shared/base/sql/retry.ts'
import { db } from '../database.ts'
import { signingKeys } from '../schema.ts'
import { seal, unseal } from './derived.ts'

export const ALGORITHMS = ['RS256', 'ES256'] as const
export type Algorithm = (typeof ALGORITHMS)[number]

/** How long a key stays published after it has stopped signing. Far longer than any token lives. */
const RETIREMENT_MS = 24 * 3_600_000

// The newest generation is published but does not sign yet, so clients that cache the keys know it before it does.

interface KeyRing {
  publicKeys: jose.JWK[]
  find: jose.JWTVerifyGetKey
  signing: Map<string, { kid: string; key: CryptoKey }>
}

const ring = new Refreshed(loadKeyRing, {
  refreshAfterMs: 60_000,
  maxAgeMs: 300_000,
  deadlineMs: 10_000,
  staleIfError: true,
  waitUntil,
})

export async function publicKeys(): Promise<jose.JWK[]> {
  ring.expireIfOlderThan(1000, Date.now())
  return (await ring.get()).publicKeys
}

export async function sign(
  header: jose.JWSHeaderParameters,
  claims: jose.JWTPayload,
  alg: Algorithm = 'RS256',
): Promise<string> {
  const signer = (await ring.get()).signing.get(alg)
  if (!signer) throw new Error(`There is no ${alg} signing key`)
  return new jose.SignJWT(claims).setProtectedHeader({ ...header, alg, kid: signer.kid }).sign(signer.key)
}

export const verificationKey: jose.JWTVerifyGetKey = async (header, token) => {
  // Another isolate may have rotated twice since this one looked.
  if (!(await ring.get()).publicKeys.some(({ kid }) => kid === header.kid)) ring.expireIfOlderThan(1000, Date.now())
  return (await ring.get()).find(header, token)
}

/** Returns the ids of the keys that sign from now on. */
export async function rotateKeys(now: number): Promise<Record<string, string>> {
  await ring.get()
  const [newest] = await db.select({ generation: max(signingKeys.generation) }).from(signingKeys)
  await addGenerations([(newest?.generation ?? 0) + 1], now)
  // A generation stopped signing when the one after its successor was made.
  const [settled] = await db
    .select({ generation: max(signingKeys.generation) })
    .from(signingKeys)
    .where(lte(signingKeys.createdAt, now - RETIREMENT_MS))
  await retryWrite(() => db.delete(signingKeys).where(lte(signingKeys.generation, (settled?.generation ?? 0) - 2)))
  ring.expire()
  return Object.fromEntries(Array.from((await ring.get()).signing, ([alg, { kid }]) => [alg, kid]))
}

async function loadKeyRing(): Promise<KeyRing> {
  const rows = await db.select().from(signingKeys).orderBy(signingKeys.generation)
  const newest = rows.at(-1)
  if (!newest) {
    await addGenerations([1, 2], Date.now())
    return loadKeyRing()
  }
  const signing: KeyRing['signing'] = new Map()
  for (const { id, algorithm, sealedPrivateKey } of rows.filter(
    ({ generation }) => generation === newest.generation - 1,
  )) {
    signing.set(algorithm, {
      kid: id,
      key: await jose.importPKCS8(await unseal('signing keys', sealedPrivateKey), algorithm),
    })
  }
  const keys = rows.map((row) => row.publicJwk)
  return { publicKeys: keys, find: jose.createLocalJWKSet({ keys }), signing }
}

async function addGenerations(generations: number[], createdAt: number): Promise<void> {
  const rows = await Promise.all(
    generations.flatMap((generation) =>
      ALGORITHMS.map(async (algorithm) => ({ ...(await newKey(algorithm)), generation, algorithm, createdAt })),
    ),
  )
  await retryWrite(() => db.insert(signingKeys).values(rows).onConflictDoNothing())
}

async function newKey(alg: Algorithm): Promise<{ id: string; publicJwk: jose.JWK; sealedPrivateKey: string }> {
  const { publicKey, privateKey } = await jose.generateKeyPair(alg, { extractable: true })
  const jwk = await jose.exportJWK(publicKey)
  const id = await jose.calculateJwkThumbprint(jwk)
  return {
    id,
    publicJwk: { ...jwk, kid: id, alg, use: 'sig' },
    sealedPrivateKey: await seal('signing keys', await jose.exportPKCS8(privateKey)),
  }
}
