import type { Context } from 'hono'
import * as z from 'zod'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { readText } from '#shared/http/body.ts'
import { parseFields } from '#shared/http/fields.ts'
import { SyntaxProblem } from '#shared/text/syntax-problem.ts'
import { InvalidConfig } from '../configs/centre.ts'
import type { Definition } from '../configs/definition.ts'
import { CONFIG_TYPES, MAX_CONTENT_BYTES, type Reading } from '../configs/interpret.ts'
import { md5Of } from '../configs/store.ts'
import { type AdminApp, expectedMd5Of } from './context.ts'

// Strict, because a misspelt dryRun would otherwise publish.
const UploadQuery = z.strictObject({
  dryRun: z
    .string()
    .transform((value) => value || 'true')
    .pipe(z.stringbool())
    .default(false),
  profile: z.string().max(200).optional(),
  type: z.enum(CONFIG_TYPES).optional(),
  description: z.string().max(500).optional(),
})

/** What an answer lists of a definition, such as `{routes}`. */
export type Listing = (definition: Definition | undefined) => Record<string, unknown>

/** Answers a PUT of a file: all of it is applied, or none. */
export async function upload(c: Context<AdminApp>, key: ConfigKey, listing: Listing = () => ({})): Promise<Response> {
  const { dryRun, ...fields } = parseFields(UploadQuery, c.req.query())
  const answerFor = ({ definition, problems }: Reading): object => ({ ...listing(definition), problems })
  try {
    const draft = {
      key,
      ...fields,
      content: await readText(c.req.raw, MAX_CONTENT_BYTES),
      expectedMd5: expectedMd5Of(c),
    }
    if (dryRun) return c.json({ ...answerFor(await c.var.configs.check(draft)), applied: false })
    const published = await c.var.configs.publish(draft)
    return c.json({ ...answerFor(published), applied: true, version: published.version }, 200, {
      etag: `"${md5Of(draft.content)}"`,
    })
  } catch (error) {
    const refusal = error instanceof SyntaxProblem ? unreadable(error) : error
    if (!(refusal instanceof InvalidConfig)) throw error
    if (dryRun) return c.json({ ...answerFor(refusal.reading), applied: false })
    Object.assign(refusal.members, answerFor(refusal.reading))
    throw refusal
  }
}

function unreadable({ line, message }: SyntaxProblem): InvalidConfig {
  return new InvalidConfig({ type: 'text', problems: [{ severity: 'error', line, message }] })
}
