import { desc, eq, lt } from 'drizzle-orm'
import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { v7 as uuidv7 } from 'uuid'
import { readJson } from '#shared/http/body.ts'
import { fieldErrors, invalidFields, parseFields } from '#shared/http/fields.ts'
import { PageQuery, pageOf } from '#shared/http/paging.ts'
import { Problem } from '#shared/http/problem.ts'
import { principalOf } from '#shared/identity/principal.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { digestOf, randomSecret } from '#shared/identity/secrets.ts'
import { issuerOf, type SsoApp } from '../context.ts'
import { db } from '../database.ts'
import { rotateKeys } from '../keys/key-ring.ts'
import { answerOAuthError, OAuthError } from '../oauth-error.ts'
import { clients, consents, grants } from '../schema.ts'
import { type Client, findClient, principalOfClient } from './clients.ts'
import { ClientMetadata } from './metadata.ts'

const forAdmins: MiddlewareHandler = async (c, next) => {
  requireScope(principalOf(c.req.raw.headers), 'admin', c.req.method === 'GET' ? 'read' : 'write')
  c.header('cache-control', 'no-store')
  await next()
}

export const registrationRoutes = new Hono<SsoApp>()
  .onError(answerOAuthError)
  .use('/register/*', forAdmins)
  .post('/keys/rotate', forAdmins, async (c) => c.json({ signing: await rotateKeys(Date.now()) }))
  .get('/register', async (c) => {
    const { after, limit } = parseFields(PageQuery, c.req.query())
    const { items, next } = pageOf(
      await db
        .select()
        .from(clients)
        .where(after ? lt(clients.id, after) : undefined)
        .orderBy(desc(clients.id))
        .limit(limit + 1),
      limit,
    )
    return c.json({ items: items.map((client) => describe(c, client)), next })
  })
  .post('/register', async (c) => {
    const metadata = await readMetadata(c)
    const secret = metadata.token_endpoint_auth_method === 'none' ? undefined : randomSecret()
    const client = { id: uuidv7(), metadata, secretDigest: secret ? digestOf(secret) : null, createdAt: Date.now() }
    await db.insert(clients).values(client)
    return c.json(describe(c, client, secret), 201)
  })
  .get('/register/:id', async (c) => c.json(describe(c, await clientAt(c))))
  .put('/register/:id', async (c) => {
    const client = await clientAt(c)
    const metadata = await readMetadata(c)
    if ((metadata.token_endpoint_auth_method === 'none') !== (client.secretDigest === null)) {
      throw new OAuthError(
        'invalid_client_metadata',
        'token_endpoint_auth_method: Cannot change to or from none. Register another client.',
      )
    }
    await db.batch([
      db.update(clients).set({ metadata }).where(eq(clients.id, client.id)),
      // Its users sign in again, and so come under the new terms.
      ...(metadata.scope === client.metadata.scope ? [] : [db.delete(grants).where(eq(grants.clientId, client.id))]),
    ])
    return c.json(describe(c, { ...client, metadata }))
  })
  .post('/register/:id/secret', async (c) => {
    const client = await clientAt(c)
    if (client.secretDigest === null) throw new OAuthError('invalid_request', 'A public client has no secret.')
    const secret = randomSecret()
    await db
      .update(clients)
      .set({ secretDigest: digestOf(secret) })
      .where(eq(clients.id, client.id))
    return c.json(describe(c, client, secret))
  })
  .delete('/register/:id', async (c) => {
    const { id } = await clientAt(c)
    await db.batch([
      db.delete(grants).where(eq(grants.clientId, id)),
      db.delete(consents).where(eq(consents.clientId, id)),
      db.delete(clients).where(eq(clients.id, id)),
    ])
    return c.body(null, 204)
  })

async function clientAt(c: Context): Promise<Client> {
  const client = await findClient(c.req.param('id') ?? '')
  if (!client) throw new Problem('not_found', 'There is no such client.')
  return client
}

async function readMetadata(c: Context): Promise<ClientMetadata> {
  const { data: metadata, error } = ClientMetadata.safeParse(await readJson(c.req.raw))
  if (error) {
    throw new OAuthError(
      error.issues[0]?.path[0] === 'redirect_uris' ? 'invalid_redirect_uri' : 'invalid_client_metadata',
      invalidFields(fieldErrors(error)).message,
    )
  }
  if (metadata.grant_types.includes('client_credentials') && !(await principalOfClient({ id: '', metadata }))) {
    throw new OAuthError(
      'invalid_client_metadata',
      'merchant_id and role_id must name an active merchant, and a role that it can use.',
    )
  }
  return metadata
}

function describe(c: Context, { id, metadata, createdAt }: Client, secret?: string): object {
  return {
    client_id: id,
    client_id_issued_at: Math.floor(createdAt / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    registration_client_uri: `${issuerOf(c)}/register/${id}`,
    response_types: metadata.grant_types.includes('authorization_code') ? ['code'] : [],
    ...metadata,
  }
}
