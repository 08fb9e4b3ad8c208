import { Hono } from 'hono'
import { readJson } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { issueToken, revokeToken } from '../tokens/issue.ts'
import { NewToken, TokenStore } from '../tokens/store.ts'
import type { AdminApp } from './context.ts'

export const tokenApi = new Hono<AdminApp>()
  .get('/', async (c) => c.json({ tokens: await new TokenStore(c.env.CONTROL_DB).list() }))
  .post('/', async (c) =>
    c.json(await issueToken(c.env, c.var.operator, parseFields(NewToken, await readJson(c.req.raw))), 201),
  )
  .delete('/:id', async (c) => c.json(await revokeToken(c.env, c.var.operator, c.req.param('id'))))
