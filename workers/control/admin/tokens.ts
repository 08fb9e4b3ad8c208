import { Hono } from 'hono'
import { readJson } from '#shared/http/body.ts'
import { parseFields } from '#shared/http/fields.ts'
import { requireScope } from '#shared/identity/scopes.ts'
import { hubOf } from '../configs/snapshots.ts'
import { NewToken, TokenStore } from '../tokens/store.ts'
import type { AdminApp } from './context.ts'

export const tokenApi = new Hono<AdminApp>()
  .get('/', async (c) => c.json({ tokens: await new TokenStore(c.env.CONTROL_DB).list() }))
  .post('/', async (c) => {
    requireScope(c.var.operator, 'admin', 'write')
    const created = await new TokenStore(c.env.CONTROL_DB).create(
      parseFields(NewToken, await readJson(c.req.raw)),
      Date.now(),
    )
    await hubOf(c.env).tokensChanged()
    return c.json(created, 201)
  })
  .delete('/:id', async (c) => {
    requireScope(c.var.operator, 'admin', 'write')
    const revoked = await new TokenStore(c.env.CONTROL_DB).revoke(c.req.param('id'), Date.now())
    await hubOf(c.env).tokensChanged()
    return c.json(revoked)
  })
