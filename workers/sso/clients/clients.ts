import { eq } from 'drizzle-orm'
import { GATEWAY_CALLBACK_PATH, GATEWAY_CLIENT_ID } from '#shared/contracts/identity.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { matchesDigest } from '#shared/identity/secrets.ts'
import { HAS_SHOP } from '#shared/sdk/deployment/variables.ts'
import { db } from '../database.ts'
import { askDirectory } from '../directory.ts'
import { OAuthError } from '../oauth-error.ts'
import { clients } from '../schema.ts'
import { ClientMetadata } from './metadata.ts'

export type Client = typeof clients.$inferSelect

const GATEWAY = ClientMetadata.parse({
  client_name: HAS_SHOP ? 'the back office' : 'Breakwater',
  scope: 'openid api',
  grant_types: ['refresh_token'],
})

export function findClient(id: string): Promise<Client | undefined> {
  return db.select().from(clients).where(eq(clients.id, id)).get()
}

/** It has no row, so it can never authenticate: it redeems its codes over a binding. */
export function gatewayClient(origin: string): Client {
  const metadata: ClientMetadata = {
    ...GATEWAY,
    grant_types: ['authorization_code'],
    redirect_uris: [origin + GATEWAY_CALLBACK_PATH],
  }
  return { id: GATEWAY_CLIENT_ID, secretDigest: null, metadata, createdAt: 0 }
}

/** What a client is when it acts by itself. */
export async function principalOfClient({ id, metadata }: Pick<Client, 'id' | 'metadata'>): Promise<Principal | null> {
  const { client_name: name, merchant_id: merchantId, role_id: roleId, grant_types } = metadata
  if (!merchantId || !roleId || !grant_types.includes('client_credentials')) return null
  return askDirectory((directory) => directory.principalOfClient({ id, name, merchantId, roleId }))
}

export async function authenticateClient(
  authorization: string | undefined,
  params: Record<string, string | undefined>,
): Promise<Client> {
  const [id = '', secret] = basicCredentials(authorization) ?? [params.client_id, params.client_secret]
  const client = await findClient(id)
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
