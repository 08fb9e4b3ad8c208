import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { readJson } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { parseBody } from '#shared/base/http/ignored-members.ts'
import { PageQuery } from '#shared/base/http/paging.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { isObject } from '#shared/base/text/json.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { issuerOf } from '../context.ts'
import { answerOAuthError, OAuthError } from '../oauth-error.ts'
import { ClientService, type ClientWithSecret } from './client-service.ts'
import { ClientMetadata, inEffect, laterFieldsOf } from './metadata.ts'

type RegistrationApp = { Variables: { clients: ClientService } }

const forAdmins: MiddlewareHandler<RegistrationApp> = async (c, next) => {
  c.set(
    'clients',
    new ClientService(
      requireScope(principalOf(c.req.raw.headers), 'admin', c.req.method === 'GET' ? 'read' : 'write').name,
    ),
  )
  c.header('cache-control', 'no-store')
  await next()
}

export const registrationRoutes = new Hono<RegistrationApp>()
  .onError((error, c) => {
    if (!(error instanceof Problem && error.code === 'invalid_fields')) return answerOAuthError(error, c)
    return answerOAuthError(
      new OAuthError(
        error.message.startsWith('redirect_uris') ? 'invalid_redirect_uri' : 'invalid_client_metadata',
        error.message,
      ),
      c,
    )
  })
  .use('/register/*', forAdmins)
  .post('/keys/rotate', forAdmins, async (c) => c.json({ signing: await c.var.clients.rotateKeys() }))
  .get('/register', async (c) => {
    const { items, next } = await c.var.clients.list(parseFields(PageQuery, c.req.query()))
    return c.json({ items: items.map((client) => describe(c, client)), next })
  })
  .post('/register', async (c) => c.json(describe(c, await c.var.clients.register(await readMetadata(c))), 201))
  .get('/register/:id', async (c) => c.json(describe(c, await c.var.clients.get(c.req.param('id')))))
  .put('/register/:id', async (c) => {
    const client = await c.var.clients.get(c.req.param('id'))
    const metadata = await readMetadata(c, laterFieldsOf(client.metadata))
    return c.json(describe(c, await c.var.clients.replace(client, metadata)))
  })
  .post('/register/:id/secret', async (c) =>
    c.json(describe(c, await c.var.clients.replaceSecret(await c.var.clients.get(c.req.param('id'))))),
  )
  .delete('/register/:id', async (c) => {
    await c.var.clients.remove(await c.var.clients.get(c.req.param('id')))
    return c.body(null, 204)
  })

async function readMetadata(c: Context, kept?: object): Promise<ClientMetadata> {
  const body = await readJson(c.req.raw)
  return parseBody(c, ClientMetadata, isObject(body) ? { ...kept, ...body } : body)
}

function describe(c: Context, { id, metadata, createdAt, secret }: ClientWithSecret): object {
  return {
    client_id: id,
    client_id_issued_at: Math.floor(createdAt / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    registration_client_uri: `${issuerOf(c)}/register/${id}`,
    response_types: metadata.grant_types.includes('authorization_code') ? ['code'] : [],
    ...inEffect(metadata),
  }
}
