import { type Context, Hono } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { readText } from '#shared/base/http/text-body.ts'
import { VariableInput, variableNameIn } from '../variables/fields.ts'
import { findVariable, listVariables } from '../variables/listing.ts'
import type { AdminApp } from './context.ts'

const MAX_BODY_BYTES = 64 * 1024

export const variableApi = new Hono<AdminApp>()
  .get('/', async (c) => c.json({ variables: await listVariables(c.env) }))
  .get('/:name', async (c) => c.json(await findVariable(c.env, nameOf(c))))
  .put('/:name', async (c) => {
    // Strict, because a dryRun that is not known here would otherwise publish.
    parseFields(z.strictObject({}), c.req.query())
    await c.var.configs.publishAll([], [], { [nameOf(c)]: parseFields(VariableInput, await readQuietly(c.req.raw)) })
    return c.json(await findVariable(c.env, nameOf(c)))
  })
  .delete('/:name', async (c) => {
    await c.var.configs.publishAll([], [], { [nameOf(c)]: null })
    return c.json({ name: nameOf(c), deleted: true })
  })

function nameOf(c: Context): string {
  return variableNameIn(c.req.param())
}

/** A parser's message may quote the text at fault, which here may be a secret. */
async function readQuietly(request: Request): Promise<unknown> {
  const text = await readText(request, MAX_BODY_BYTES)
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''))
  } catch {
    throw new Problem('malformed_body', 'The body must be JSON, as in {"value": "text", "secret": true}.')
  }
}
