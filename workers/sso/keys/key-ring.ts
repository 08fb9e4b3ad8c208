import { env, waitUntil } from 'cloudflare:workers'
import { desc } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/d1'
import * as jose from 'jose'
import { Refreshed } from '#shared/runtime/refreshed.ts'
import { signingKeys } from '../schema.ts'
import { derivedKey } from './derived.ts'

export const SIGNING_ALGORITHM = 'RS256'

export interface KeyRing {
  publicKeys: jose.JWK[]
  verificationKey: jose.JWTVerifyGetKey
  sign(type: string, claims: jose.JWTPayload): Promise<string>
}

export const keyRing = new Refreshed(loadKeyRing, {
  refreshAfterMs: 60_000,
  maxAgeMs: 300_000,
  deadlineMs: 10_000,
  staleIfError: true,
  waitUntil,
})

async function loadKeyRing(): Promise<KeyRing> {
  const db = drizzle(env.SSO_DB)
  const rows = await db.select().from(signingKeys).orderBy(desc(signingKeys.generation))
  const [newest] = rows
  if (!newest) {
    await db
      .insert(signingKeys)
      .values(await newKey(1))
      .onConflictDoNothing()
    return loadKeyRing()
  }

  const { plaintext } = await jose.compactDecrypt(newest.sealedPrivateKey, derivedKey('signing keys'))
  const privateKey = await jose.importPKCS8(new TextDecoder().decode(plaintext), SIGNING_ALGORITHM)
  const publicKeys = rows.map((row) => row.publicJwk)
  return {
    publicKeys,
    verificationKey: jose.createLocalJWKSet({ keys: publicKeys }),
    sign: (typ, claims) =>
      new jose.SignJWT(claims).setProtectedHeader({ typ, alg: SIGNING_ALGORITHM, kid: newest.id }).sign(privateKey),
  }
}

async function newKey(generation: number): Promise<typeof signingKeys.$inferInsert> {
  const { publicKey, privateKey } = await jose.generateKeyPair(SIGNING_ALGORITHM, { extractable: true })
  const jwk = await jose.exportJWK(publicKey)
  const id = await jose.calculateJwkThumbprint(jwk)
  const sealedPrivateKey = await new jose.CompactEncrypt(new TextEncoder().encode(await jose.exportPKCS8(privateKey)))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
    .encrypt(derivedKey('signing keys'))
  const publicJwk = { ...jwk, kid: id, alg: SIGNING_ALGORITHM, use: 'sig' }
  return { id, generation, publicJwk, sealedPrivateKey, createdAt: Date.now() }
}
