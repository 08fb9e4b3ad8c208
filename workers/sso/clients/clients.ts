import { eq } from 'drizzle-orm'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { GATEWAY_CALLBACK_PATH, GATEWAY_CLIENT_ID } from '#shared/contracts/identity.ts'
import { matchesDigest } from '#shared/identity/secrets.ts'
import { OAuthError } from '../oauth-error.ts'
import { clients } from '../schema.ts'

export const SCOPES = ['openid', 'profile', 'api'] as const
export const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'none'] as const

export type Client = Pick<typeof clients.$inferSelect, 'id' | 'name' | 'redirectUris' | 'scope'>

export async function findClient(db: DrizzleD1Database, id: string, origin: string): Promise<Client | undefined> {
  if (id === GATEWAY_CLIENT_ID) {
    return { id, name: 'the back office', redirectUris: [origin + GATEWAY_CALLBACK_PATH], scope: 'openid api' }
  }
  return db.select().from(clients).where(eq(clients.id, id)).get()
}

/** Only registered clients pass. The gateway's has no row, and redeems its codes over a binding. */
export async function authenticateClient(
  db: DrizzleD1Database,
  authorization: string | undefined,
  params: Record<string, string | undefined>,
): Promise<Client> {
  const [id = '', secret] = basicCredentials(authorization) ?? [params.client_id, params.client_secret]
  const client = await db.select().from(clients).where(eq(clients.id, id)).get()
  const proven = client?.secretDigest === null || (client && secret && matchesDigest(secret, client.secretDigest))
  if (!client || !proven) throw new OAuthError('invalid_client', 'The client is unknown or its secret is wrong.')
  return client
}

function basicCredentials(authorization: string | undefined): [id?: string, secret?: string] | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(authorization ?? '')?.[1]
  if (!encoded) return undefined
  // RFC 6749 has both halves form-encoded before they are joined.
  const [id, secret] = Buffer.from(encoded, 'base64')
    .toString()
    .split(':', 2)
    .map((half) => new URLSearchParams(`value=${half}`).get('value') ?? '')
  return [id, secret]
}
