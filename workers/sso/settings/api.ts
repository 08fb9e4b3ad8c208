import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { readJson } from '#shared/base/http/body.ts'
import { asProblem } from '#shared/base/http/failure.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { parseBody } from '#shared/base/http/ignored-members.ts'
import { PageQuery } from '#shared/base/http/paging.ts'
import { requirePrincipal } from '#shared/identity/grants.ts'
import type { Principal } from '#shared/identity/principal.ts'
import { principalOf } from '#shared/identity/principal-header.ts'
import { bearerToken } from '#shared/identity/secrets.ts'
import { originOf } from '../context.ts'
import { ProviderService } from '../providers/provider-service.ts'
import { callbackOf, NewProvider, type Provider, ProviderChange, providerPath } from '../providers/settings.ts'
import { SecondStepRule } from '../second-step/rule.ts'
import { ruleOf, setRule } from '../second-step/rules.ts'
import { checkAccessToken, opensShopApi } from '../tokens/tokens.ts'
import { Manager } from './manager.ts'

type SettingsApi = { Variables: { manager: Manager; providers: ProviderService } }

/** A machine token, which the gateway has looked up, or an owner's or operator's access token. */
const forManagers: MiddlewareHandler<SettingsApi> = async (c, next) => {
  const manager = new Manager(c, requirePrincipal(principalOf(c.req.raw.headers) ?? (await userOf(c))))
  c.set('manager', manager)
  c.set('providers', new ProviderService(manager))
  c.header('cache-control', 'no-store')
  await next()
}

export const settingsApi = new Hono<SettingsApi>()
  .onError((error) => asProblem(error).toResponse())
  .use('/second-step', forManagers)
  .use('/providers/*', forManagers)
  .get('/second-step', async (c) => c.json(await ruleOf(c.var.manager)))
  .put('/second-step', async (c) =>
    c.json(await setRule(c.var.manager, parseBody(c, SecondStepRule, await readJson(c.req.raw)))),
  )
  .get('/providers', async (c) => {
    const { items, next } = await c.var.providers.list(parseFields(PageQuery, c.req.query()))
    return c.json({ items: items.map((provider) => describe(c, provider)), next })
  })
  .post('/providers', async (c) =>
    c.json(describe(c, await c.var.providers.create(parseBody(c, NewProvider, await readJson(c.req.raw)))), 201),
  )
  .get('/providers/:id', async (c) => c.json(describe(c, await c.var.providers.get(c.req.param('id')))))
  .put('/providers/:id', async (c) => {
    const before = await c.var.providers.get(c.req.param('id'))
    const change = parseBody(c, ProviderChange, await readJson(c.req.raw))
    return c.json(describe(c, await c.var.providers.replace(before, change)))
  })
  .delete('/providers/:id', async (c) => {
    await c.var.providers.remove(await c.var.providers.get(c.req.param('id')))
    return c.body(null, 204)
  })

async function userOf(c: Context): Promise<Principal | undefined> {
  const access = await checkAccessToken(bearerToken(c.req.header('authorization')) ?? '', Date.now())
  return access && opensShopApi(access) ? access.account.principal : undefined
}

function describe(c: Context, { id, merchantId, settings, sealedSecret, createdAt }: Provider): object {
  return {
    id,
    merchantId,
    ...settings,
    hasSecret: sealedSecret !== null,
    redirectUri: callbackOf(id, originOf(c)),
    signInUrl: originOf(c) + providerPath(id),
    createdAt: new Date(createdAt).toISOString(),
  }
}
