import type { Context } from 'hono'
import * as z from 'zod'
import { readMultipart } from '#shared/base/http/body.ts'
import { Problem } from '#shared/base/http/problem.ts'
import type { ConfigKey } from '#shared/contracts/control.ts'
import { InvalidConfig } from '../configs/invalid-config.ts'
import { MAX_BATCH_BYTES } from '../configs/limits.ts'
import { NamespaceStore } from '../configs/namespaces.ts'
import { CLASH_POLICIES, publishBatch } from '../configs/publish-batch.ts'
import { Namespace } from '../names.ts'
import { importZip, MetadataError } from './archive.ts'
import { type NacosApp, paramsOf } from './params.ts'
import { ZipError } from './zip.ts'

/** Nacos reports a failed import as HTTP 200 with one of these. */
const CODES = { unknownNamespace: 100_001, badMetadata: 100_002, invalid: 100_003, unreadable: 100_004, empty: 100_005 }

const Options = z.object({
  namespace: Namespace,
  policy: z.string().toUpperCase().pipe(z.enum(CLASH_POLICIES)).default('ABORT'),
})

export async function importConfigs(c: Context<NacosApp>): Promise<Response> {
  const fail = (code: number, message: string): Response =>
    c.json({ code, message, data: { succCount: 0, skipCount: 0 } })
  const form = await readUpload(c)
  for (const [name, value] of form ?? []) if (typeof value === 'string') c.var.params[name] ??= value
  const { namespace, policy } = paramsOf(c, Options)
  c.var.configs.permit('write', { namespace, group: '' })

  const file = form?.get('file')
  if (!(file instanceof File)) return fail(CODES.empty, 'Send the zip as the multipart field "file".')
  const known = await new NamespaceStore(c.env.CONTROL_DB).list()
  if (!known.some(({ id }) => id === namespace))
    return fail(CODES.unknownNamespace, `There is no namespace ${namespace}.`)

  try {
    const inputs = importZip(await file.bytes(), namespace)
    if (inputs.length === 0) return fail(CODES.empty, 'The zip holds no configs.')
    const { written, clashes } = await publishBatch(c.var.configs, namespace, inputs, policy)
    const listed = clashes.map(({ dataId, group }: ConfigKey) => ({ dataId, group }))
    const isAborted = policy === 'ABORT' && clashes.length > 0
    const data = {
      succCount: written.length,
      skipCount: inputs.length - written.length,
      ...(clashes.length > 0 && { [isAborted ? 'failData' : 'skipData']: listed }),
    }
    return c.json({
      code: 200,
      message: isAborted ? 'Some configs already exist, so nothing was imported.' : 'Imported.',
      data,
    })
  } catch (error) {
    if (error instanceof ZipError) return fail(CODES.unreadable, error.message)
    if (error instanceof MetadataError) return fail(CODES.badMetadata, error.message)
    if (error instanceof InvalidConfig) return fail(CODES.invalid, error.message)
    throw error
  }
}

async function readUpload(c: Context): Promise<FormData | undefined> {
  if (c.req.raw.bodyUsed || c.req.raw.body?.locked) return undefined
  return readMultipart(c.req.raw, MAX_BATCH_BYTES).catch((error: unknown) => {
    if (error instanceof Problem && error.code === 'malformed_body') return undefined
    throw error
  })
}
