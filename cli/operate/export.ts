import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import * as z from 'zod'
import { type Connection, callAdmin, Forbidden } from './admin-client.ts'
import { relativePathOf, relativePathsIn } from './folder.ts'
import { contentOf, listLive, metadataOf } from './live.ts'
import { type Manifest, writeManifest } from './manifest.ts'

/** `warnings` says where applying the folder would not bring back what is live now. */
export async function exportAll(
  connection: Connection,
  folder: string,
): Promise<{ files: string[]; warnings: string[] }> {
  const files: string[] = []
  const manifest: Manifest = new Map()
  for (const config of await listLive(connection)) {
    const relativePath = relativePathOf(config, config.type)
    const path = join(folder, relativePath)
    if (!path.startsWith(join(folder, '/'))) throw new Error(`The server named a config outside ${folder}`)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, await contentOf(connection, config))
    const metadata = metadataOf(config)
    if (Object.keys(metadata).length > 0) manifest.set(relativePath, metadata)
    files.push(path)
    if (files.length % 50 === 0) console.error(`Exported ${files.length} so far`)
  }
  mkdirSync(folder, { recursive: true })
  writeManifest(folder, manifest)

  const written = new Set(files)
  const warnings = relativePathsIn(folder)
    .filter((relativePath) => !written.has(join(folder, relativePath)))
    .map((relativePath) => `${relativePath} was in the folder already, and is not live.`)
  if (!(await isAdmin(connection)))
    warnings.push('The token lacks admin:read, so routes and the settings of the gateway and its clients are left out.')
  return { files, warnings }
}

async function isAdmin(connection: Connection): Promise<boolean> {
  try {
    await callAdmin(connection, 'GET /routes', z.object({}))
    return true
  } catch (error) {
    if (error instanceof Forbidden) return false
    throw error
  }
}
