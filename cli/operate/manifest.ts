import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as z from 'zod'
import { fieldErrors } from '#shared/base/http/fields.ts'
import { CONFIG_TYPES } from '../../workers/control/configs/parse.ts'
import { CliError } from '../errors.ts'
import { readJsonFile } from './files.ts'

export const MANIFEST = 'metadata.json'

const label = z.string().max(500).optional()

/** What a config has besides its content. Whatever is left out stays as it is live. */
export const Metadata = z.strictObject({
  profile: z.string().max(200).optional(),
  type: z.string().trim().toLowerCase().pipe(z.enum(CONFIG_TYPES)).optional(),
  description: label,
  appName: label,
  tags: label,
})
export type Metadata = z.infer<typeof Metadata>

/** By each file's path in the folder. */
export type Manifest = Map<string, Metadata>

export function readManifest(folder: string, encoding?: string): Manifest {
  const path = join(folder, MANIFEST)
  if (!existsSync(path)) return new Map()
  const { data, error } = z.record(z.string(), Metadata).safeParse(readJsonFile(path, encoding))
  if (data) return new Map(Object.entries(data).map(([path, metadata]) => [path.replaceAll('\\', '/'), metadata]))
  throw new CliError(
    fieldErrors(error)
      .map(({ field, message }) => `${path}: error: ${field}: ${message}`)
      .join('\n'),
  )
}

export function writeManifest(folder: string, manifest: Manifest): void {
  writeFileSync(join(folder, MANIFEST), `${JSON.stringify(Object.fromEntries(manifest), null, 2)}\n`)
}
