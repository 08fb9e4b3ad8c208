import { type Context, Hono } from 'hono'
import { readJson } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { ConsumerChange, NewConsumer, Rotation } from '../consumers/fields.ts'
import { ConsumerService } from '../consumers/service.ts'
import type { AdminApp } from './context.ts'

const consumersOf = (c: Context<AdminApp>): ConsumerService => new ConsumerService(c.env, c.var.operator)

export const consumerApi = new Hono<AdminApp>()
  .get('/', async (c) => c.json({ consumers: await consumersOf(c).list() }))
  .post('/', async (c) => c.json(await consumersOf(c).create(parseFields(NewConsumer, await readJson(c.req.raw))), 201))
  .get('/:id', async (c) => c.json(await consumersOf(c).get(c.req.param('id'))))
  .patch('/:id', async (c) => {
    const { quota } = parseFields(ConsumerChange, await readJson(c.req.raw))
    return c.json(await consumersOf(c).setQuota(c.req.param('id'), quota))
  })
  .delete('/:id', async (c) => c.json(await consumersOf(c).remove(c.req.param('id'))))
  .post('/:id/keys', async (c) => {
    const hasBody = !!c.req.raw.body && c.req.header('content-length') !== '0'
    const rotation = parseFields(Rotation, hasBody ? await readJson(c.req.raw) : {})
    return c.json(await consumersOf(c).rotate(c.req.param('id'), rotation), 201)
  })
  .delete('/:id/keys/:keyId', async (c) => c.json(await consumersOf(c).revoke(c.req.param('id'), c.req.param('keyId'))))
